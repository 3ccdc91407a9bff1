//! Writes small ONNX files. It shares no code with the reader.

pub const FLOAT: u64 = 1;
pub const INT32: u64 = 6;
pub const INT64: u64 = 7;
pub const BOOL: u64 = 9;
pub const FLOAT16: u64 = 10;
pub const DOUBLE: u64 = 11;

/// A protocol buffer.
#[derive(Clone, Default)]
pub struct Message(pub Vec<u8>);

impl Message {
    fn varint(mut self, mut value: u64) -> Self {
        while value >= 0x80 {
            self.0.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.0.push(value as u8);
        self
    }

    pub fn number(self, field: u64, value: u64) -> Self {
        self.varint(field << 3).varint(value)
    }

    pub fn bytes(self, field: u64, bytes: impl AsRef<[u8]>) -> Self {
        let mut message = self.varint(field << 3 | 2).varint(bytes.as_ref().len() as u64);
        message.0.extend(bytes.as_ref());
        message
    }

    /// A tensor without its values.
    pub fn tensor(name: &str, element: u64, shape: &[usize]) -> Self {
        let message = Self::default().bytes(8, name).number(2, element);
        shape.iter().fold(message, |message, &len| message.number(1, len as u64))
    }
}

/// The bytes of `values` in a type other than half precision.
pub fn raw(element: u64, values: &[f64]) -> Vec<u8> {
    let encode = |&value: &f64| match element {
        FLOAT => (value as f32).to_le_bytes().to_vec(),
        DOUBLE => value.to_le_bytes().to_vec(),
        INT32 => (value as i32).to_le_bytes().to_vec(),
        INT64 => (value as i64).to_le_bytes().to_vec(),
        _ => vec![value as u8],
    };
    values.iter().flat_map(encode).collect()
}

/// Values within ±1 that look like no constant of an architecture.
pub fn noise(len: usize, seed: u32) -> Vec<f64> {
    let value = |index| f64::from((index as f32 * 12.9898 + seed as f32 * 78.233 + 0.7).sin());
    (0..len).map(value).collect()
}

#[derive(Clone)]
pub struct Sketch {
    graph: Message,
    opset: u64,
}

impl Sketch {
    pub fn new(opset: u64) -> Self {
        Self { graph: Message::default(), opset }
    }

    /// An input with a shape such as `batch 4`.
    pub fn input(self, name: &str, element: u64, shape: &str) -> Self {
        let dimensions = shape.split_whitespace().fold(Message::default(), |shape, axis| {
            let empty = Message::default();
            let axis =
                axis.parse().map_or(empty.clone().bytes(2, axis), |len| empty.number(1, len));
            shape.bytes(1, axis.0)
        });
        let tensor = Message::default().number(1, element).bytes(2, dimensions.0);
        let kind = Message::default().bytes(1, tensor.0);
        self.with(11, Message::default().bytes(1, name).bytes(2, kind.0))
    }

    pub fn initializer(self, tensor: Message) -> Self {
        self.with(5, tensor)
    }

    pub fn floats(self, name: &str, shape: &[usize], values: &[f64]) -> Self {
        self.initializer(Message::tensor(name, FLOAT, shape).bytes(9, raw(FLOAT, values)))
    }

    pub fn noise(self, name: &str, shape: &[usize], seed: u32) -> Self {
        self.floats(name, shape, &noise(shape.iter().product(), seed))
    }

    /// Nodes, separated by `;`, such as `a b = Split x axis=1 split=[1,2]`. An input that is a
    /// number or a list becomes a constant, which is real if it has a point, and `_` is left out.
    /// An operator that starts with `ml.` is in that domain. A node is named for its first output.
    pub fn nodes(self, text: &str) -> Self {
        text.split(';').fold(self, Self::node)
    }

    fn node(mut self, text: &str) -> Self {
        let (outputs, call) = text.split_once(" = ").unwrap();
        let (name, mut words) =
            (outputs.split_whitespace().next().unwrap(), call.split_whitespace());
        let operator = words.next().unwrap();
        let mut node = match operator.strip_prefix("ml.") {
            Some(operator) => Message::default().bytes(4, operator).bytes(7, "ai.onnx.ml"),
            None => Message::default().bytes(4, operator),
        };
        node = outputs.split_whitespace().fold(node.bytes(3, name), |node, out| node.bytes(2, out));
        for (index, word) in words.enumerate() {
            node = if let Some((key, value)) = word.split_once('=') {
                node.bytes(5, attribute(key, value).0)
            } else if let Some((element, shape, values)) = literal(word) {
                let constant = format!("{name}.{index}");
                let tensor = Message::tensor(&constant, element, &shape);
                self = self.initializer(tensor.bytes(9, raw(element, &values)));
                node.bytes(1, constant)
            } else {
                node.bytes(1, if word == "_" { "" } else { word })
            };
        }
        self.with(1, node)
    }

    fn with(self, field: u64, part: Message) -> Self {
        Self { graph: self.graph.bytes(field, part.0), ..self }
    }

    /// The file of a model with these outputs.
    pub fn file(self, outputs: &str) -> Vec<u8> {
        let output = |sketch: Self, name| sketch.with(12, Message::default().bytes(1, name));
        let Self { graph, opset } = outputs.split_whitespace().fold(self, output);
        let opset = Message::default().number(2, opset);
        Message::default().number(1, 8).bytes(7, graph.0).bytes(8, opset.0).0
    }
}

fn literal(word: &str) -> Option<(u64, Vec<usize>, Vec<f64>)> {
    let parts = word.trim_matches(['[', ']']).split(',');
    let values: Vec<f64> = parts.map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let shape = if word.starts_with('[') { vec![values.len()] } else { Vec::new() };
    Some((if word.contains('.') { FLOAT } else { INT64 }, shape, values))
}

fn attribute(key: &str, value: &str) -> Message {
    let mut message = Message::default().bytes(1, key);
    match literal(value) {
        None => message.bytes(4, value),
        Some((FLOAT, shape, values)) if shape.is_empty() => {
            message = message.varint(2 << 3 | 5);
            message.0.extend(raw(FLOAT, &values));
            message
        }
        Some((FLOAT, _, values)) => message.bytes(7, raw(FLOAT, &values)),
        Some((_, shape, values)) => {
            let field = if shape.is_empty() { 3 } else { 8 };
            values
                .iter()
                .fold(message, |message, &value| message.number(field, value as i64 as u64))
        }
    }
}

/// A block of BERT as PyTorch wrote it in opset 11: open shapes, a mask by `-3.4e38`, and layer norm
/// and GELU spelt out. Its inputs are `ids`, below 20, and `keep`, and its output is `y`.
pub fn encoder(seed: u32) -> Vec<u8> {
    let norm = |x: &str, y: &str| {
        format!(
            "{y}m = ReduceMean {x} axes=[-1]; {y}d = Sub {x} {y}m; {y}p = Pow {y}d 2.0;
             {y}v = ReduceMean {y}p axes=[-1]; {y}e = Add {y}v 1.0e-5; {y}s = Sqrt {y}e;
             {y}n = Div {y}d {y}s; {y}g = Mul {y}n gain; {y} = Add {y}g offset"
        )
    };
    let heads = |y: &str, order: &str| {
        format!("{y}a = MatMul h w{y}; {y}b = Reshape {y}a cut; {y} = Transpose {y}b perm={order}")
    };
    let inputs =
        Sketch::new(11).input("ids", INT64, "batch tokens").input("keep", INT64, "batch tokens");
    let weights = [
        ("table", &[20, 8][..]),
        ("gain", &[8]),
        ("offset", &[8]),
        ("wq", &[8, 8]),
        ("wk", &[8, 8]),
        ("wv", &[8, 8]),
        ("wo", &[8, 8]),
    ];
    let add = |sketch: Sketch, ((name, shape), index): ((&str, &[usize]), u32)| {
        sketch.noise(name, shape, 10 * seed + index)
    };
    weights
        .into_iter()
        .zip(0..)
        .fold(inputs, add)
        .nodes("m1 = Unsqueeze keep axes=[1,2]; m2 = Cast m1 to=1; m3 = Sub 1.0 m2")
        .nodes("mask = Mul m3 -3.4028235e38; e = Gather table ids")
        .nodes("size = Shape ids; cut = Concat size [2] [4] axis=0; flat = Concat size [8] axis=0")
        .nodes(&norm("e", "h"))
        .nodes(
            &[heads("q", "[0,2,1,3]"), heads("k", "[0,2,3,1]"), heads("v", "[0,2,1,3]")].join(";"),
        )
        .nodes("s1 = MatMul q k; s2 = Div s1 2.0; s3 = Add s2 mask; p = Softmax s3 axis=3")
        .nodes("c1 = MatMul p v; c2 = Transpose c1 perm=[0,2,1,3]; c3 = Reshape c2 flat")
        .nodes("u = MatMul c3 wo; g1 = Div u 1.4142135; g2 = Erf g1; g3 = Add g2 1.0")
        .nodes("g4 = Mul u g3; g5 = Mul g4 0.5; r = Add g5 h")
        .nodes(&norm("r", "y"))
        .file("y")
}
