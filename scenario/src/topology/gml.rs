//! Reads GML: nested lists of keys and values, as in `graph [ node [ id 0 label "A" ] ]`.

use html_escape::decode_html_entities;

use super::attributes::truth;
use super::{DEFAULT_LIMIT, Element, Graph};
use crate::error::ScenarioError;

const DEPTH_LIMIT: usize = 100;

#[derive(PartialEq)]
enum Token<'a> {
    Open,
    Close,
    Word(&'a str),
    Quoted(&'a str),
}

struct Lexer<'a> {
    file: &'a str,
    rest: &'a str,
    line: usize,
}

impl<'a> Lexer<'a> {
    fn error(&self, problem: &str) -> ScenarioError {
        ScenarioError::on_line(
            self.file,
            self.line,
            format!(
                "this is not valid GML: {problem}; mend it, or export the topology again as GML"
            ),
        )
    }

    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count();
        self.rest = rest;
        taken
    }

    fn take_until(&mut self, ends: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(ends).unwrap_or(self.rest.len()))
    }

    fn next(&mut self) -> Result<Option<Token<'a>>, ScenarioError> {
        self.take_until(|c| !c.is_whitespace());
        while self.rest.starts_with('#') {
            self.take_until(|c| c == '\n');
            self.take_until(|c| !c.is_whitespace());
        }
        Ok(Some(match self.rest.chars().next() {
            None => return Ok(None),
            Some('[' | ']') => {
                if self.take(1) == "[" {
                    Token::Open
                } else {
                    Token::Close
                }
            }
            Some('"') => {
                let length = self.rest[1..]
                    .find('"')
                    .ok_or_else(|| self.error("a quote is never closed"))?;
                Token::Quoted(&self.take(length + 2)[1..=length])
            }
            Some(_) => Token::Word(self.take_until(|c| c.is_whitespace() || "[]\"".contains(c))),
        }))
    }
}

/// What a list is, by its key and the list that holds it.
#[derive(Clone, Copy, PartialEq)]
enum List {
    Graph,
    Node,
    Edge,
    /// How an edge is drawn.
    EdgeGraphics,
    /// The defaults that networkx keeps of a graph that it read from GraphML.
    NodeDefaults,
    EdgeDefaults,
    Other,
}

impl List {
    fn new(outer: Option<Self>, key: &str) -> Self {
        match (outer, key.to_ascii_lowercase().as_str()) {
            (None, "graph") => Self::Graph,
            (Some(Self::Graph), "node") => Self::Node,
            (Some(Self::Graph), "edge") => Self::Edge,
            (Some(Self::Graph), "node_default") => Self::NodeDefaults,
            (Some(Self::Graph), "edge_default") => Self::EdgeDefaults,
            (Some(Self::Edge), "graphics") => Self::EdgeGraphics,
            _ => Self::Other,
        }
    }
}

/// Gathers a graph from the file's lists and values, in their order.
#[derive(Default)]
struct Builder {
    graph: Graph,
    graphs: usize,
    is_directed: bool,
    is_of_yed: bool,
    node_defaults: Element,
    edge_defaults: Element,
}

impl Builder {
    fn open(&mut self, list: List, line: usize) {
        match (list, self.graph.edges.last_mut()) {
            (List::Graph, _) => self.graphs += 1,
            (List::Node, _) => self.graph.nodes.push(Element::new(line)),
            (List::Edge, _) => self.graph.edges.push(Element::new(line)),
            (List::EdgeGraphics, Some(edge)) if self.is_of_yed => edge.arrows = Some([false; 2]),
            _ => {}
        }
    }

    /// The error is a problem with the value.
    fn set(&mut self, list: Option<List>, key: &str, value: String) -> Result<(), String> {
        let is = |name: &str| key.eq_ignore_ascii_case(name);
        match (list, self.graph.nodes.last_mut(), self.graph.edges.last_mut()) {
            (None, ..) if is("creator") => self.is_of_yed = value.starts_with("yFiles"),
            (Some(List::Graph), ..) if is("directed") => {
                self.is_directed = truth(&value).ok_or(format!("`{key}` is neither 0 nor 1"))?;
            }
            (Some(List::Node), Some(node), _) if is("isGroup") => {
                node.is_group = truth(&value) == Some(true);
            }
            (Some(List::Node), Some(element), _) | (Some(List::Edge), _, Some(element)) => {
                element.add(key, value);
            }
            (Some(List::EdgeGraphics), _, Some(Element { arrows: Some(arrows), .. })) => {
                // An older form is `arrow "first"`, `"last"` or `"both"`.
                let has = |end: &str, older: &str| {
                    is(end) && value != "none" || is("arrow") && [older, "both"].contains(&&*value)
                };
                arrows[0] |= has("sourceArrow", "first");
                arrows[1] |= has("targetArrow", "last");
            }
            (Some(List::NodeDefaults), ..) => self.node_defaults.add(key, value),
            (Some(List::EdgeDefaults), ..) => self.edge_defaults.add(key, value),
            _ => {}
        }
        let defaults = self.node_defaults.attributes.len() + self.edge_defaults.attributes.len();
        if defaults > DEFAULT_LIMIT {
            return Err(format!("more than {DEFAULT_LIMIT} keys have a default"));
        }
        Ok(())
    }

    fn finish(mut self) -> Graph {
        for node in &mut self.graph.nodes {
            node.attributes.extend_from_slice(&self.node_defaults.attributes);
        }
        for edge in &mut self.graph.edges {
            edge.attributes.extend_from_slice(&self.edge_defaults.attributes);
            edge.is_directed = self.is_directed;
        }
        self.graph
    }
}

pub(super) fn parse(file: &str, text: &str) -> Result<Graph, ScenarioError> {
    let (mut lexer, mut builder) = (Lexer { file, rest: text, line: 1 }, Builder::default());
    // The lists that are open, each with its key.
    let mut open: Vec<(List, &str)> = Vec::new();
    while let Some(token) = lexer.next()? {
        let key = match token {
            Token::Close if open.pop().is_some() => continue,
            Token::Word(key) if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => key,
            _ => return Err(lexer.error("a key is expected here")),
        };
        let (line, list) = (lexer.line, open.last().map(|open| open.0));
        let value = match lexer.next()? {
            Some(Token::Word(value)) => value.into(),
            // GML writes quotes and what is not ASCII as HTML entities.
            Some(Token::Quoted(value)) => decode_html_entities(value).into_owned(),
            Some(Token::Open) if open.len() == DEPTH_LIMIT => {
                return Err(
                    lexer.error(&format!("its lists are nested more than {DEPTH_LIMIT} deep"))
                );
            }
            Some(Token::Open) => {
                let inner = List::new(list, key);
                builder.open(inner, line);
                open.push((inner, key));
                continue;
            }
            _ => return Err(lexer.error(&format!("`{key}` has no value"))),
        };
        builder.set(list, key, value).map_err(|problem| lexer.error(&problem))?;
    }
    match (open.last(), builder.graphs) {
        (Some((_, key)), _) => Err(lexer.error(&format!("the file ends inside `{key} [`"))),
        (None, 1) => Ok(builder.finish()),
        (None, graphs) => {
            Err(lexer.error(&format!("it has {graphs} `graph [ ... ]` lists, not one")))
        }
    }
}
