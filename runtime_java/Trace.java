package jeptagon;

import java.io.BufferedReader;
import java.io.IOException;
import java.io.InputStreamReader;
import java.math.BigDecimal;
import java.math.MathContext;
import java.math.RoundingMode;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Locale;

/** Values as text, one instant a line. Large constants are kept in the same form, since a method is limited in size. */
public final class Trace {
  /** The counters of the loops over an array. Each # in the name of a column stands for the next one. */
  public final int[] at;
  /** Set when a column that may be absent is. */
  public boolean absent;
  public long instant;

  private BufferedReader input;
  private final StringBuilder output = new StringBuilder();
  private String line, word;
  private int position;
  private long lineNumber;
  private boolean quoted;

  public Trace(int dimensions, String... text) {
    at = new int[dimensions];
    line = String.join("", text);
  }

  public static int[] numbers(int count, String... text) {
    Trace trace = new Trace(0, text);
    int[] numbers = new int[count];
    for (int i = 0; i < count; i++) {
      numbers[i] = trace.readInt("", false, Integer.MAX_VALUE);
    }
    return numbers;
  }

  /** The number of instants on the command line, or else `otherwise`. */
  public static long instants(String[] arguments, long otherwise) {
    if (arguments.length > 1 || arguments.length == 1 && !arguments[0].matches("[0-9]{1,18}")) {
      System.err.println("error: the only argument is a number of instants");
      System.exit(2);
    }
    return arguments.length == 0 ? otherwise : Long.parseLong(arguments[0]);
  }

  /** Moves to the next line of standard input that has values, and tells whether there is one. */
  public boolean nextLine() throws IOException {
    if (input == null) {
      input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    }
    do {
      line = input.readLine();
      lineNumber++;
      position = line != null && line.startsWith("\uFEFF") ? 1 : 0;
    } while (line != null && !hasWord());
    return line != null;
  }

  public void refuse(String cause) {
    System.err.println("error: line " + lineNumber + " of the input: " + cause);
    System.exit(1);
  }

  private String name(String column) {
    for (int index : at) {
      column = column.replaceFirst("#", Integer.toString(index));
    }
    return "`" + column + "`";
  }

  private void expect(boolean holds, String column, String expected) {
    if (!holds) {
      refuse("`" + word + "` for " + name(column) + " is not " + expected);
    }
  }

  private boolean hasWord() {
    while (position < line.length() && Character.isWhitespace(line.charAt(position))) {
      position++;
    }
    return position < line.length() && line.charAt(position) != '#';
  }

  private char inQuotes() {
    if (position == line.length()) {
      refuse("a quote is not closed");
    }
    return line.charAt(position++);
  }

  private void readWord() {
    StringBuilder text = new StringBuilder();
    quoted = line.charAt(position) == '"';
    if (quoted) {
      position++;
      for (char next = inQuotes(); next != '"'; next = inQuotes()) {
        if (next == '\\') {
          next = inQuotes();
          next = next == 'n' ? '\n' : next == 'r' ? '\r' : next == 't' ? '\t' : next;
        }
        text.append(next);
      }
    }
    while (!quoted && position < line.length() && line.charAt(position) != '#'
        && !Character.isWhitespace(line.charAt(position))) {
      text.append(line.charAt(position++));
    }
    word = text.toString();
  }

  /** Reads the word of a column, and tells whether it is a value. */
  private boolean read(String column, boolean optional) {
    if (!hasWord()) {
      refuse("too few values: there is none for " + name(column));
    }
    readWord();
    if (quoted || !word.equals(".")) {
      return true;
    }
    if (!optional) {
      missing(column);
    }
    absent = true;
    return false;
  }

  public void missing(String column) {
    refuse(name(column) + " has no value, but it is present at this instant");
  }

  public boolean readBool(String column, boolean optional) {
    if (!read(column, optional) || word.equals("0") || word.equalsIgnoreCase("false")) {
      return false;
    }
    expect(word.equals("1") || word.equalsIgnoreCase("true"), column, "a Boolean: write `true`, `false`, `1` or `0`");
    return true;
  }

  public int readInt(String column, boolean optional, int largest) {
    try {
      int value = read(column, optional) ? Integer.parseInt(word) : 0;
      expect(value <= largest && value >= -largest - 1, column, "in the range of `int`");
      return value;
    } catch (NumberFormatException error) {
      expect(false, column, word.matches("[-+]?[0-9]+") ? "in the range of `int`" : "an integer");
      return 0;
    }
  }

  public float readFloat(String column, boolean optional) {
    if (!read(column, optional)) {
      return 0;
    }
    String text = word.toLowerCase(Locale.ROOT);
    if (text.matches("[-+]?(nan|inf|infinity)")) {
      return text.endsWith("nan") ? Float.NaN : text.startsWith("-") ? Float.NEGATIVE_INFINITY : Float.POSITIVE_INFINITY;
    }
    expect(text.matches("[-+]?([0-9]+[.]?[0-9]*|[.][0-9]+)(e[-+]?[0-9]+)?"), column, "a number");
    expect(!Float.isInfinite(Float.parseFloat(text)), column, "in the range of `float`");
    return Float.parseFloat(text);
  }

  public String readString(String column, boolean optional) {
    return read(column, optional) ? word : "";
  }

  /** The rank of a constructor, whose name may be qualified by its module. */
  public int readEnum(String column, boolean optional, String[] names, String type) {
    int rank = read(column, optional) ? Arrays.asList(names).indexOf(word.substring(word.indexOf('.') + 1)) : 0;
    expect(rank >= 0, column, "a value of `" + type + "`");
    return rank;
  }

  public void readAbstract(String column, boolean optional) {
    if (read(column, optional)) {
      refuse(name(column) + " cannot be read: its type is abstract");
    }
  }

  public void endInputs() {
    if (hasWord()) {
      readWord();
      refuse("too many values, from `" + word + "` on");
    }
  }

  public void write(boolean present, Object value) {
    output.append(output.length() == 0 ? "" : " ");
    output.append(!present ? "." : value instanceof Float ? shortest((Float) value) : value);
  }

  public static String quote(String text) {
    text = text.replace("\\", "\\\\").replace("\"", "\\\"");
    return "\"" + text.replace("\n", "\\n").replace("\r", "\\r").replace("\t", "\\t") + "\"";
  }

  /** The fewest digits that read back as the same number, with a point or an exponent. */
  private static String shortest(float value) {
    if (Float.isNaN(value) || Float.isInfinite(value) || value == 0) {
      return value == 0 ? Float.toString(value) : Bzrc.fixed(value);
    }
    BigDecimal number;
    int digits = 0;
    do {
      number = new BigDecimal(value).round(new MathContext(++digits, RoundingMode.HALF_EVEN)).stripTrailingZeros();
    } while (Float.parseFloat(number.toString()) != value);
    int exponent = number.precision() - number.scale() - 1;
    if (exponent < -4 || exponent > 15) {
      return number.scaleByPowerOfTen(-exponent).toPlainString() + "e" + exponent;
    }
    return number.toPlainString() + (number.scale() > 0 ? "" : ".0");
  }

  public void endOutputs() {
    Bzrc.print(null, output.append('\n'));
    output.setLength(0);
    if (System.out.checkError()) {
      System.err.println("error: cannot write the outputs");
      System.exit(1);
    }
  }
}
