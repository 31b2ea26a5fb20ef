package jeptagon;

import java.io.PrintStream;
import java.math.BigDecimal;
import java.math.RoundingMode;
import java.nio.charset.StandardCharsets;

/** Heptagon's operations, for generated code. Each is defined for all its arguments. */
public final class Bzrc {
  private Bzrc() {}

  public static int divide(int a, int b) {
    return b == 0 ? 0 : a / b;
  }

  public static int remainder(int a, int b) {
    return b == 0 ? a : a % b;
  }

  public static int shiftLeft(int a, int count) {
    return inRange(count, 32) ? a << count : 0;
  }

  public static int shiftRight(int a, int count) {
    return a >> (inRange(count, 32) ? count : 31);
  }

  public static boolean inRange(int index, int length) {
    return index >= 0 && index < length;
  }

  public static int between(int index, int length) {
    return index >= length ? length - 1 : Math.max(index, 0);
  }

  public static float min(float a, float b) {
    return a < b ? a : b;
  }

  public static float max(float a, float b) {
    return a > b ? a : b;
  }

  /** A tie goes away from zero. */
  public static float round(float a) {
    return (float) Math.copySign(Math.floor(Math.abs(a) + 0.5), a);
  }

  /** As in C, any power of 1 is 1, and so is an infinite power of -1. */
  public static float pow(float a, float b) {
    return a == 1 || (a == -1 && Float.isInfinite(b)) ? 1 : (float) Math.pow(a, b);
  }

  private static volatile int left;

  public static int doStuff(int amount) {
    for (int i = amount; i > 0; i--) {
      left = i;
    }
    return amount;
  }

  /** Prints as C's printf does. A null file is the standard output. */
  public static void print(PrintStream file, Object value) {
    byte[] bytes = (value instanceof Float ? fixed((Float) value) : value.toString()).getBytes(StandardCharsets.UTF_8);
    (file == null ? System.out : file).write(bytes, 0, bytes.length);
  }

  static String fixed(float value) {
    String sign = Float.floatToIntBits(value) < 0 ? "-" : "";
    if (Float.isNaN(value) || Float.isInfinite(value)) {
      return Float.isNaN(value) ? "nan" : sign + "inf";
    }
    return sign + new BigDecimal(Math.abs(value)).setScale(6, RoundingMode.HALF_EVEN).toPlainString();
  }

  public static void exit() {
    System.out.flush();
    System.exit(0);
  }

  public static void fail(String node) {
    System.out.flush();
    throw new AssertionError("an assertion fails in `" + node + "`");
  }

  /** If set, each step checks the assumption of its node's contract, and passes the node's name when it is false. */
  public static java.util.function.Consumer<String> onBrokenAssumption;

  /** Picks a controller's choice in its decision diagram. */
  public static class Walker {
    /** One for each level of the diagram. */
    public final boolean[] signals;

    private final int[] edges, ends, chosen;
    private final boolean inPriorityOrder;
    private final boolean[] isOpen, seen, forkValues;
    private final int[] forkNodes, forkLevels;

    /**
     * Nodes are numbered from the root, and ends[level] is the first one past a level. A node has an edge for false
     * and one for true: 0 and 1 are the leaves, and d + 1 is the node d further on.
     */
    protected Walker(int[] edges, int[] ends, int[] chosen, boolean inPriorityOrder) {
      this.edges = edges;
      this.ends = ends;
      this.chosen = chosen;
      this.inPriorityOrder = inPriorityOrder;
      signals = new boolean[ends.length];
      isOpen = new boolean[ends.length];
      seen = new boolean[edges.length / 2];
      forkValues = new boolean[chosen.length];
      forkNodes = new int[chosen.length];
      forkLevels = new int[chosen.length];
    }

    /** Sets each chosen signal in turn to true, unless no path to the true leaf then remains. */
    public final void choose() {
      boolean allowed = search(0);
      for (int i = 0; i < chosen.length; i++) {
        if (!allowed) {
          signals[chosen[i]] = false;
        } else if (!inPriorityOrder && !signals[chosen[i]]) {
          signals[chosen[i]] = true;
          signals[chosen[i]] = search(i + 1);
        }
      }
    }

    /** Looks for a path, depth first and preferring true, and sets from it the chosen signals from `first` on. */
    private boolean search(int first) {
      java.util.Arrays.fill(seen, false);
      for (int i = 0; i < chosen.length; i++) {
        isOpen[chosen[i]] = i >= first;
      }
      int node = 0, level = 0, depth = 0, edge;
      do {
        edge = 0;
        if (!seen[node]) {
          seen[node] = true;
          while (node >= ends[level]) {
            level++;
          }
          if (isOpen[level]) {
            forkNodes[depth] = node;
            forkLevels[depth] = level;
            forkValues[depth++] = true;
          }
          edge = edges[2 * node + (isOpen[level] || signals[level] ? 1 : 0)];
        }
        while (edge == 0) {
          if (depth == 0) {
            return false;
          } else if (forkValues[depth - 1]) {
            forkValues[depth - 1] = false;
            node = forkNodes[depth - 1];
            level = forkLevels[depth - 1];
            edge = edges[2 * node];
          } else {
            depth--;
          }
        }
        node += edge - 1;
      } while (edge != 1);
      for (int i = first; i < chosen.length; i++) {
        signals[chosen[i]] = true;
      }
      for (int i = 0; i < depth; i++) {
        signals[forkLevels[i]] = forkValues[i];
      }
      return true;
    }
  }
}
