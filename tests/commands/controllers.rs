//! Controllers as code and as tables, the check of assumptions, and small boards.

use fastrand::Rng;

use crate::support::{STRICT, Scratch, has, numbered, random_bits};

/// A contract whose diagram is large and irregular, and does not read the controllables in their order. The integer
/// keeps it a diagram, where it would otherwise be written as conditions.
pub fn random_contract(random: &mut Rng, name: &str, bits: usize) -> String {
    let mut literal = |prefix| format!("{}{prefix}{}", ["", "not "][random.usize(..2)], random.usize(..bits));
    let clauses = numbered(2 * bits, " & ", |k| {
        format!("(({}) or ({}) or ({}) or not c{})", literal("x"), literal("c"), literal("c"), k % bits)
    });
    let list = |prefix: &str| numbered(bits, ", ", |k| format!("{prefix}{k}"));
    let (inputs, chosen) = (list("x"), list("c"));
    format!(
        "node {name}({inputs} : bool) returns (o : bool^{bits})
        contract enforce {clauses} & 0 <= n & n < 16 & (n < 8 or not c0) with ({chosen} : bool; n : int) let o = [{chosen}] tel\n"
    )
}

#[test]
fn gates_and_tables_choose_as_the_interpreter_does() {
    let (mut random, sizes) = (Rng::with_seed(1), [1, 2, 3, 4, 5, 6, 8, 12, 18]);
    let nodes: String = sizes.iter().map(|&bits| random_contract(&mut random, &format!("f{bits}"), bits)).collect();
    let inputs = |bits| numbered(bits, ", ", |k| format!("x{k}"));
    let outputs = sizes.map(|bits| format!("o{bits} : bool^{bits}")).join("; ");
    let calls = sizes.map(|bits| format!("o{bits} = f{bits}({});", inputs(bits))).concat();
    let program = format!("{nodes}node main({} : bool) returns ({outputs}) let {calls} tel", inputs(18));
    let scratch = Scratch::with(&[("choices.ept", &program)]);
    scratch.all_agree("choices", "", &random_bits(&mut random, 18, 300));
    let code = scratch.read("choices_c/choices.c");
    let (controllers, tables) =
        (code.matches("static void bzrc_controller").count(), code.matches(" edges0[] ").count());
    assert!(0 < tables && tables < controllers, "{tables} of {controllers}");
    assert!(code.contains("Improve it") && code.contains("uint16_t ends[]"));
}

#[test]
fn equal_controllers_are_emitted_once() {
    let list = |prefix: &str| numbered(20, ", ", |k| format!("{prefix}{k}"));
    let program = format!(
        "node main({} : bool) returns ({} : bool) contract enforce {} with ({} : bool) let {} tel",
        list("x"),
        list("o"),
        numbered(20, " & ", |k| format!("not (o{k} & x{k})")),
        list("c"),
        numbered(20, " ", |k| format!("o{k} = c{k};")),
    );
    let scratch = Scratch::with(&[("many.ept", &program)]);
    scratch.c_agrees("many", "", &random_bits(&mut Rng::with_seed(2), 20, 5));
    assert!(scratch.read("many_c/many.c").matches("static void bzrc_controller").count() <= 1);
}

#[test]
fn a_broken_assumption_is_reported_on_request() {
    let program = "node gate(x : bool) returns (y : bool)
        contract var before : bool; let before = false fby x tel assume not (x & before) enforce y = x with (c : bool)
        let y = c tel
        node main(x : bool) returns (o : bool) var unused : bool; let unused = gate(x); o = x tel";
    let scratch = Scratch::with(&[("gate.ept", program), ("inputs", "1\n0\n1\n1\n1\n")]);
    scratch.sh("bzrc synth gate.ept --sim main");
    for (flag, report) in
        [("", ""), ("-DBZRC_CHECK_ASSUMPTIONS", "warning: the assumption of `gate` is broken at instant 4\n")]
    {
        scratch.sh(&format!("{STRICT} -O2 {flag} gate_c/*.c -o sim"));
        assert_eq!(scratch.fails(0, "./sim < inputs"), report);
    }
}

const AVR: &str = "-mmcu=atmega328p -Os -Wall -Wextra -Werror";

#[test]
fn the_arduino_example_fits_its_board() {
    if !has("avr-gcc") {
        return;
    }
    let scratch = Scratch::copy_of("examples/arduino");
    // What the Arduino tools put around a sketch.
    scratch.write(
        "core.cpp",
        "#include <avr/io.h>
        enum { LOW, HIGH, INPUT_PULLUP, OUTPUT };
        static void pinMode(int pin, int mode) { DDRB ^= (mode == OUTPUT) << pin % 8; }
        static int digitalRead(int pin) { return PINB >> pin % 8 & 1; }
        static int analogRead(int pin) { return ADC + pin; }
        static void digitalWrite(int pin, int level) { PORTB ^= level << pin % 8; }
        static void delay(unsigned long) {}
        #include \"arduino.ino\"
        int main() { for (setup();;) loop(); }",
    );
    scratch.sh("bzrc synth camper.ept --int-width 16 --emit c -o src");
    scratch.sh(&format!("avr-gcc {AVR} -std=c99 -pedantic -c src/camper_c/*.c; avr-g++ {AVR} core.cpp *.o -o sketch"));
    let sizes = scratch.sh("avr-size sketch | tail -n 1");
    let sizes: Vec<usize> = sizes.split_whitespace().take(3).map(|size| size.parse().unwrap()).collect();
    assert!(sizes[0] + sizes[1] < 6 << 10 && sizes[1] + sizes[2] < 100, "{sizes:?}");
    assert_eq!(scratch.sh("avr-nm sketch | grep -e malloc -e printf || true"), "");
}

#[test]
fn tables_stay_in_flash_and_only_proofs_on_integers_need_their_width() {
    if !has("avr-gcc") {
        return;
    }
    let counter = "node main(up : bool) returns (n : int) contract enforce (n >= 0) & (n <= 40000) with (c : bool)
        let n = 0 fby (if up & c then n + 10000 else n) tel";
    let scratch =
        Scratch::with(&[("bits.ept", &random_contract(&mut Rng::with_seed(3), "main", 10)), ("count.ept", counter)]);
    scratch.sh(&format!("bzrc synth bits.ept; avr-gcc {AVR} -std=c99 -pedantic -c bits_c/bits.c"));
    let sections = scratch.sh("avr-size -A bits.o");
    assert!(sections.contains(".progmem") && !sections.contains(".rodata"), "{sections}");

    let errors = scratch.fails(1, &format!("bzrc synth count.ept; avr-gcc {AVR} -c count_c/count.c"));
    assert!(errors.contains("--int-width 16"), "{errors}");
    scratch.write("count.ept", &counter.replace("0000", "0"));
    scratch.sh(&format!("bzrc synth count.ept --int-width 16; avr-gcc {AVR} -c count_c/count.c"));
}
