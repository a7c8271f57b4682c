//! GML, GraphML, GEXF, Pajek and matrices: names, direction, weights, and what is refused.

use crate::harness::{LAYOUTS, assert_close, folder, gzip, numbers};

const ARCS: &str = "1 2; 2 1; 1 3; 2 3; 4 1";

fn graphml(body: &str) -> String {
    format!("<?xml version='1.0'?>\n<graphml xmlns='http://graphml.graphdrawing.org/xmlns'>\n{body}</graphml>")
}

#[test]
fn ids_are_labels_only_if_every_vertex_has_its_own() {
    let gml = |labels: [&str; 3]| {
        let nodes: String = (7..).zip(labels).map(|(id, label)| format!("node [ id {id} {label} ]\n")).collect();
        format!("graph [ edge [ source 7 target 8 ]\n{nodes}]")
    };
    let named = "<key id='k' for='node' attr.name='name'/><graph><node id='n0'><data key='k'>a &amp; b</data></node>\
                 <node id='n1'><data key='k'><![CDATA[<c>]]></data></node></graph>";
    let drawn = "<graph><node id='n0'><data key='d6'><y:ShapeNode><y:NodeLabel>Ann<y:Model/></y:NodeLabel></y:ShapeNode>\
                 </data><graph><node id='n0::n0'><data key='d6'><y:NodeLabel>Bo</y:NodeLabel></data></node></graph></node></graph>";
    for (content, ids) in [
        (gml(["label \"caf&#233;\"", "label \"a &amp; b & c\"", "label \"[x]\""]), &["[x]", "a & b & c", "café"][..]),
        (gml(["label \"a\"", "label \"a\"", "label \"b\""]), &["7", "8", "9"]),
        (gml(["label \"a\"", "", "label \"b\""]), &["7", "8", "9"]),
        (gml(["label \"x\" name \"a\"", "label \"x\" name \"b\"", "name \"c\""]), &["a", "b", "c"]),
        (graphml(named), &["<c>", "a & b"]),
        (graphml(drawn), &["Ann", "Bo"]),
        (
            "*Network n\r\n*Vertices 3\r\n1 \"New York\" 0.1 0.2 ic \"Red\"\r\n2 b\r\n3 \"10\"\r\n*Edges\r\n".into(),
            &["10", "New York", "b"],
        ),
        ("*vertices 3\n1 a\n*arcs\n1 2\n*Partition p\n*Vertices 3\n1\n1\n2\n".into(), &["1", "2", "3"]),
        ("\"x\" \"y\"\n\"y\" 1 0\n\"x\" 0 1\n".into(), &["x", "y"]),
    ] {
        let folder = folder();
        folder.write("g", &content);
        for layout in LAYOUTS {
            assert_eq!(folder.table(&format!("clustering g {layout}")).text("vertex"), ids, "{content}");
        }
    }
    let latin =
        b"<?xml version='1.0' encoding='ISO-8859-1'?><gexf><graph><node id='1' label='caf\xe9'/></graph></gexf>";
    assert_eq!(folder().write("g", latin).table("clustering g").text("vertex"), ["café"]);
}

#[test]
fn arcs_and_edges_keep_their_direction() {
    let fagiolo =
        |content: &str| folder().lines("g", content).table("clustering g --measure fagiolo").numbers("fagiolo");
    let ends = |form: &dyn Fn(&str, &str) -> String| {
        ARCS.split("; ").map(|arc| form(&arc[..1], &arc[2..])).collect::<Vec<_>>()
    };
    let tags = ends(&|u, v| format!("<edge source='{u}' target='{v}'/>"));
    for content in [
        format!("graph [ {} directed 1 ]", ends(&|u, v| format!("edge [ source {u} target {v} ]")).join(" ")),
        graphml(&format!("<graph edgedefault='directed'>{}</graph>", tags.concat())),
        graphml(&format!(
            "<graph edgedefault='directed'><edge source='1' target='2' directed='false'/>{}</graph>",
            tags[2..].concat()
        )),
        format!(
            "<gexf><graph defaultedgetype='directed'><edge source='2' target='1' type='mutual'/>{}</graph></gexf>",
            tags[2..].concat()
        ),
        "*Vertices 4; *Edges; 1 2 c Blue; *Arcslist; 1 3; 2 3; 4 1".into(),
        "*Vertices 4; *Matrix; 0 1 1 0; 1 0 1 0; 0 0 0 0; 1 0 0 0".into(),
        "0 1 1 0; 1 0 1 0; 0 0 0 0; 1 0 0 0".into(),
        "%%MatrixMarket matrix array real general; 4 4; 0; 1; 0; 1; 1; 0; 0; 0; 1; 1; 0; 0; 0; 0; 0; 0".into(),
    ] {
        assert_close(&fagiolo(&content), &fagiolo(ARCS));
    }
}

#[test]
fn weights_have_defaults_only_where_the_format_gives_one() {
    let zhang = |content: &str, flags: &str| {
        folder().lines("g", content).run(&format!("clustering g --measure zhang {flags} -o -"))
    };
    let edge = |u, v, weight: &str| format!("<edge source='{u}' target='{v}'>{weight}</edge>");
    let data = |key, weight| format!("<data key='{key}'>{weight}</data>");
    let edges =
        [edge(1, 2, ""), edge(1, 3, &data('i', 2)), edge(2, 3, &data('f', 4)), edge(1, 4, &data('f', 8))].concat();
    let keys = |name: &str, default: &str| {
        format!("<key id='i' for='edge' attr.name='{name}'/><key id='f' attr.name='{name}'>{default}</key>")
    };
    let with_default = |name| graphml(&format!("{}<graph>{edges}</graph>", keys(name, "<default>1</default>")));
    for (content, flags) in [
        (with_default("weight"), ""),
        (with_default("calls"), "--columns source,target,calls"),
        ("*Vertices 4; *Edges; 1 2; 1 3 2; 2 3 4 w 9; 1 4 8".into(), ""),
        ("a;b;c;d\n0;0,1;0,2;0,8\n0,1;0;0,4;NA\n0,2;0,4;;\n0,8;NaN;0;0".into(), "--merge sum"),
        ("%%MatrixMarket matrix array real symmetric; 4 4; 0; 1; 2; 8; 0; 4; 0; 0; 0; 0".into(), ""),
    ] {
        assert_close(
            &crate::harness::Table::parse(&zhang(&content, flags).ok().stdout).numbers("zhang")[..1],
            &[1.0 / 26.0],
        );
    }
    zhang(&graphml(&format!("{}<graph>{edges}</graph>", keys("weight", ""))), "").fails(1, &["line 3", "--columns"]);
    zhang("graph [; edge [ source 1 target 2 ]; ]", "").fails(1, &["line 2", "`weight`"]);
    zhang("graph [; edge [ source 1 target 2 weight -1 ]; ]", "").fails(1, &["line 2", "--threshold"]);
    assert!(zhang("*Vertices 2; *Edges; 1 2", "").ok().stderr.contains("no edge has a weight"));
}

#[test]
fn a_damaged_document_is_refused_at_its_line() {
    let bomb =
        "<?xml version='1.0'?>\n<!DOCTYPE graphml [<!ENTITY a 'aa'><!ENTITY b '&a;&a;'>]>\n<graphml><graph/></graphml>";
    for (content, words) in [
        ("graph [\nnode [ id 1 ]\nnode [ id 2".into(), "line 3: the file ends"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ]\n]".into(), "line 3: an edge names the vertex `2`"),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ]\n]".into(), "line 3: the vertex `1` is declared twice"),
        ("graph [ ]\ngraph [ ]".into(), "line 2: this is a second graph"),
        (format!("graph [ {}", "a [ ".repeat(1 << 20)), "limit of 100 levels"),
        (graphml(&"<a>".repeat(1 << 20)), "limit of 100 levels"),
        (graphml(&format!("<graph><node id='{}'/></graph>", "a".repeat(20 << 20))), "limit of 16M"),
        (bomb.into(), "line 2: the file defines XML entities"),
        (graphml("<graph><node id='&x;'/></graph>"), "line 3: the XML is malformed"),
        (graphml("<graph><hyperedge/></graph>"), "line 3: a hyperedge"),
        ("<gexf>\n<graph>\n<nodes><node id='1'/>".into(), "line 3: the file ends"),
        ("*Vertices 2\n*Edges\n1 3\n".into(), "line 3: 3 is not among"),
        ("*Vertices 9000000000\n".into(), "limit"),
        (",a,b,c\na,0,1,1\nb,1,0\nc,1,1,0\n".into(), "line"),
        ("t 3 2\nv 0 0\nv 1 0\nv 2 0\ne 0 1\n".into(), "line 1: this declares"),
        ("AdjacencyGraph\n2\n4000000000000\n0\n1\n1\n".into(), "fewer numbers"),
    ] {
        folder().write("g", &content).run("clustering g --processes 2").fails(1, &["g", words]);
    }
    folder().lines("g", "0 1 1; 1 0 1").run("clustering g --format matrix").fails(1, &["2 rows and 3 columns"]);
}

#[test]
fn a_large_document_on_one_line_is_read_from_a_pipe_or_streamed() {
    let edge = |u: u32, step: u32| format!("<edge source='vertex number {u}' target='vertex number {}'/>", u + step);
    let edges: String = (0..150_000).map(|u| edge(u, 1) + &edge(u, 2)).collect();
    let (folder, text) = (folder(), format!("<graphml><graph>{edges}</graph></graphml>"));
    assert!(text.len() > 16 << 20);
    let piped = folder.pipe("clustering - --processes 3 --threads 1 --json", &gzip(text.as_bytes())).json();
    assert_eq!(numbers(&piped, "vertices triangles"), [150_002.0, 149_999.0]);
    assert_eq!(
        folder.write("g", &text).json("stream reservoir g --budget 400000 --processes 2")["triangles"],
        149_999.0
    );
    folder.run("clustering g --memory 40M").fails(1, &["the vertices of this file", "--memory"]);
}

#[test]
fn the_first_row_of_a_symmetric_matrix_is_not_taken_for_labels() {
    let folder = folder();
    for scale in [0.01, 1.0] {
        let cell = |u: u32, v: u32| if u == v { 0.0 } else { f64::from(3 * (u + v) + u * v) * scale };
        let row = |u| (0..6).map(|v| cell(u, v).to_string()).collect::<Vec<_>>().join(" ") + "\n";
        assert_eq!(folder.write("g", (0..6).map(row).collect::<String>()).json("triangles g")["vertices"], 6);
    }
}

#[test]
fn a_flaw_in_a_labelled_matrix_is_named_by_its_line() {
    let (folder, top) = (folder(), ",a,b,c,d; a,0,1,1,0; b,1,0,1,0");
    folder
        .lines("cell.csv", &format!("{top}; c,1,#REF!,0,1; d,0,0,1,0"))
        .run("triangles cell.csv")
        .fails(1, &["line 4", "#REF!"]);
    let with_total = format!("{top}; c,1,1,0,1; d,0,0,1,0; Total,2,2,3,1");
    folder.lines("total.csv", &with_total).run("triangles total.csv").fails(1, &["line 6"]);
}
