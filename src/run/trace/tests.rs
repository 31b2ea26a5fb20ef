use std::io::Read;

use super::*;
use crate::base::catalog::{Enum, Module, ModuleKind, Record};
use crate::base::{EnumId, FileId, RecordId};

fn catalog() -> Catalog {
    let mut catalog = Catalog::default();
    let (imports, types) = (Vec::new(), Vec::new());
    let module = Module {
        name: "M".into(),
        stem: "m".into(),
        kind: ModuleKind::Source,
        file: FileId::new(0),
        imports,
        types,
        nodes: Vec::new(),
    };
    let module = catalog.modules.push(module);
    catalog.enums.push(Enum {
        module,
        name: "way".into(),
        constructors: vec!["Up".into(), "Down".into()],
        generated: false,
    });
    let fields = vec![("x".into(), Type::Int), ("on".into(), Type::Bool)];
    catalog.records.push(Record { module, name: "point".into(), fields, scalars: 2 });
    catalog
}

fn ports(declarations: &str) -> Vec<Port> {
    let port = |declaration: &str| {
        let (name, ty) = declaration.split_once(':').unwrap();
        let ty = match ty {
            "bool" => Type::Bool,
            "int" => Type::Int,
            "float" => Type::Float,
            "string" => Type::String,
            "way" => Type::Enum(EnumId::new(0)),
            _ => Type::array(Type::Record(RecordId::new(0)), 2),
        };
        Port { name: name.into(), ty }
    };
    declarations.split(' ').map(port).collect()
}

/// The trace written again in `style`, up to its first error.
fn rewrite(declarations: &str, source: impl Read, style: Style) -> String {
    let (catalog, ports) = (catalog(), ports(declarations));
    let mut reader = Reader::new(&catalog, &ports, source, false);
    let mut out = Vec::new();
    let mut writer = Writer::start(&catalog, &ports, style, &mut out).unwrap();
    loop {
        match reader.row() {
            Ok(Some(row)) => writer.row(&row.values, &mut out).unwrap(),
            Ok(None) => break,
            Err(ReadError::Invalid(error)) => {
                break out.extend([vec![error.message], error.notes].concat().join("\n").bytes());
            }
            Err(ReadError::Io(error)) => break out.extend(error.to_string().bytes()),
        }
    }
    String::from_utf8(out).unwrap()
}

fn read(declarations: &str, text: impl AsRef<[u8]>) -> String {
    rewrite(declarations, text.as_ref(), Style::Plain)
}

const PORTS: &str = "go:bool n:int level:float w:way";
const ROWS: &str = "true 1200 1.5 Up\nfalse -2 1234.25 Down\n";

#[test]
fn dialects_give_the_same_rows() {
    for text in [
        "# a comment\n1 1200 1.5 Up # another\n\n  0\t-2\u{A0}1234.25 M.Down",
        "\u{FEFF}1 1200 1.5 Up\r\n0 -2 1234.25 Down\r\n\u{1A}",
        "1 1200 1,5 Up\r0 \u{2212}2 1234,25 Down\r",
        "1, 1200, 1.5, Up\n0, -2, 1.23425e3, Down\n",
        "w go level n\nUp 1 1.5 1200\nDown 0 1234.25 -2\n",
        "Level ,note,W,GO,n,\n1.5,\"two\nlines, \"\"quoted\"\"\",up,TRUE,1200.0,\n,,,,,\n\"1,234.25\",,Down,FALSE,-2,\n",
        "Test of level, 2nd run\n;;;\ngo;n;level;w\nVRAI;1\u{202F}200;1,5;Up\n# note\nFAUX;-2;1.234,25;Down\n",
        "id,go,n,level,w\n#1,1,1.2e+03,1.5,Up\n#note\n# one, two, three, four, five\n#2,0,-2.00e+00,1234.25,Down\n",
        "#,go,n,level,w\n1,1,1200,1.5,Up\n2,0,-2,1234.25,Down\n",
        "# n,go,level,w\n1200,1,1.5,Up\n-2,0,1234.25,Down\n",
        "# n, go, level, w\n1 1200 1.5 Up\n0 -2 1234.25 Down\n",
        "sep=|\n\"go\"|\"n\"|\"level\"|\"w\"\n\"1\"|\"1200\"|\"1.5\"|\"Up\"\n0|-2|1234.25|Down\n",
        "time of day\tgo\tn\tlevel\tw\n\t1\t1200\t1.5\tUp\n9 am\t0\t-2\t1234.25\tDown\n",
    ] {
        assert_eq!(read(PORTS, text), ROWS, "{text:?}");
    }
}

#[test]
fn encodings_give_the_same_rows() {
    let text = "1 1200 1.5 Up # \u{10A}\u{A0D}\r\n0 -2 1234.25 Down\r\n";
    for text in [text.to_string(), format!("\u{FEFF}{text}")] {
        assert_eq!(read(PORTS, text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()), ROWS);
        assert_eq!(read(PORTS, text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>()), ROWS);
    }
    assert_eq!(read(PORTS, b"# d\xE9but\n1\xA01200 1.5 Up\n0 -2 1234.25 Down"), ROWS);
}

#[test]
fn faults_name_their_line_and_cause() {
    let faults: &[(&str, &[u8], &str)] = &[
        (PORTS, b"1 2 3 Up\n\n1 2 3", "line 3 of the trace: expected 4 values, found 3"),
        (PORTS, b"yes 2 3 Up\n1 2 3 Up", "line 1 of the trace: `yes`, given for `go`, is not a Boolean"),
        (PORTS, b"1 2 3 Left", "is not a value of `way`, which has `Up` and `Down`"),
        (PORTS, b"go,n,levle,w\n1,2,3,Up", "no column for `level`\nhelp: did you mean `levle`?"),
        (PORTS, b"go,n,level,w,n\n", "several columns for `n`"),
        (PORTS, b"go,n,level,w,\n1,2,3,5,Up,", "found 5\nthe node reads `go`, `n`, `level` and `w`\nhelp: if a number"),
        (PORTS, b"go,n,level,w\n#N/A,2,3,Up", "line 2 of the trace: `#N/A`, given for `go`"),
        (PORTS, b"go,n,level,w\n1,2,\"1,234\",Up", "the comma may mark decimals or thousands"),
        (
            PORTS,
            b"go;n;level;w\n1;2;0,5;Up\n1;2;1.234;Up",
            "line 3 of the trace: `1.234`, given for `level`, is ambiguous",
        ),
        (PORTS, b"go,n,level,w\n1,2,\"3,Up\n1,2,3,Up", "line 2 of the trace: a quote is not closed"),
        ("n:int", b"1.000", "is ambiguous"),
        ("n:int", b"1.5", "is not an integer"),
        ("n:int", b"15e-1", "is not an integer"),
        ("n:int", b"1e10", "is outside the range of `int`"),
        ("n:int", b"2147483648", "is outside the range of `int`"),
        ("x:float", b"1e39", "is too large"),
        ("n:int", b"PK\x03\x04\x14\0", "this is a spreadsheet"),
        ("s:string", b"caf\xE9", "unknown code page"),
        ("t:points", b"1 1 . .", "only a part of `t` has a value"),
    ];
    for (declarations, text, cause) in faults {
        let message = read(declarations, text);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn one_column_is_not_split_at_a_decimal_comma() {
    assert_eq!(read("x:float", "x\n1,5\n2,125\n"), "1.5\n2.125\n");
}

#[test]
fn a_constructor_is_not_taken_for_a_header() {
    assert_eq!(read("up:way", "Up\nDown\n"), "Up\nDown\n");
    assert_eq!(read("up:way", "up\nDown\n"), "Down\n");
}

#[test]
fn what_is_written_is_read_back() {
    let declarations = "t:points s:string x:float";
    let plain = "1 true -2 false \"a \\\"b\\\", #c\\n\" 1e-10\n. . . . \".\" nan\n0 false 0 false \"\" -inf\n";
    assert_eq!(read(declarations, plain), plain);
    let csv = rewrite(declarations, plain.as_bytes(), Style::Csv);
    assert!(
        csv.starts_with("t[0].x,t[0].on,t[1].x,t[1].on,s,x\n1,true,-2,false,\"a \"\"b\"\", #c\n\",1e-10\n"),
        "{csv}"
    );
    assert_eq!(read(declarations, csv), plain);
}

#[test]
fn a_row_is_given_before_the_next_is_read() {
    struct Closed;
    impl Read for Closed {
        fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
            Err(std::io::Error::other("read too far"))
        }
    }
    assert_eq!(rewrite("n:int", b"7\r".chain(Closed), Style::Plain), "7\nread too far");
}

#[test]
fn tables_are_aligned() {
    let table = rewrite("go:bool direction:way", &b"1 Up\n0 .\n"[..], Style::Table);
    assert_eq!(table, "instant     go  direction\n      1   true         Up\n      2  false          .\n");
}

#[test]
fn waveforms_hold_only_changes() {
    let catalog = catalog();
    let scopes = [vec!["f".into()], vec!["f".into(), "g[0]".into()]];
    let signals: Vec<_> =
        scopes.into_iter().zip(ports("n:int w:way")).map(|(scope, port)| Signal { scope, port }).collect();
    let mut vcd = Vcd::start(&catalog, signals, "bzrc", Vec::new()).unwrap();
    let down = Some(Value::Enum(EnumId::new(0), 1));
    vcd.sample(&[Some(Value::Int(5)), down.clone()]).unwrap();
    vcd.sample(&[None, down]).unwrap();
    let expected = "$version bzrc $end\n$timescale 1 s $end\n$scope module f $end\n$var integer 32 a n $end\n\
        $scope module g(0) $end\n$var string 1 b w $end\n$upscope $end\n$upscope $end\n$enddefinitions $end\n\
        #0\nb101 a\nsDown b\n#1\nbx a\n#2\n";
    assert_eq!(String::from_utf8(vcd.finish().unwrap()).unwrap(), expected);
}
