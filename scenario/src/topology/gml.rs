//! Reads GML: nested lists of keys and values, as in `graph [ node [ id 0 label "A" ] ]`.

use super::{Element, Graph};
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

pub(super) fn parse(file: &str, text: &str) -> Result<Graph, ScenarioError> {
    let mut lexer = Lexer { file, rest: text, line: 1 };
    let (mut graph, mut graphs) = (Graph::default(), 0);
    // The keys of the lists that are open. Only the outer two matter.
    let mut open: Vec<&str> = Vec::new();
    while let Some(token) = lexer.next()? {
        let key = match token {
            Token::Close if open.pop().is_some() => continue,
            Token::Word(key) if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => key,
            _ => return Err(lexer.error("a key is expected here")),
        };
        let line = lexer.line;
        let value = match lexer.next()? {
            Some(Token::Word(value)) => value.into(),
            Some(Token::Quoted(value)) => unescape(value),
            Some(Token::Open) if open.len() == DEPTH_LIMIT => {
                return Err(
                    lexer.error(&format!("its lists are nested more than {DEPTH_LIMIT} deep"))
                );
            }
            Some(Token::Open) => {
                open.push(key);
                match open[..] {
                    ["graph"] => graphs += 1,
                    ["graph", "node"] => graph.nodes.push(Element::new(line)),
                    ["graph", "edge"] => graph.edges.push(Element::new(line)),
                    _ => {}
                }
                continue;
            }
            _ => return Err(lexer.error(&format!("`{key}` has no value"))),
        };
        let element = match open[..] {
            ["graph"] if key == "directed" => {
                graph.directed = value != "0";
                None
            }
            ["graph", "node"] => graph.nodes.last_mut(),
            ["graph", "edge"] => graph.edges.last_mut(),
            _ => None,
        };
        if let Some(element) = element {
            element.attributes.push((key.into(), value));
        }
    }
    match (open.last(), graphs) {
        (Some(key), _) => Err(lexer.error(&format!("the file ends inside `{key} [`"))),
        (None, 1) => Ok(graph),
        (None, _) => Err(lexer.error(&format!("it has {graphs} `graph [ ... ]` lists, not one"))),
    }
}

/// GML writes quotes and what is not ASCII as HTML entities.
fn unescape(text: &str) -> String {
    let mut pieces = text.split('&');
    let mut plain = pieces.next().unwrap_or_default().to_owned();
    for piece in pieces {
        match piece.split_once(';').and_then(|(name, rest)| Some((entity(name)?, rest))) {
            Some((character, rest)) => plain.extend([character].into_iter().chain(rest.chars())),
            None => plain.extend(["&", piece]),
        }
    }
    plain
}

fn entity(name: &str) -> Option<char> {
    match name {
        "amp" => Some('&'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        "lt" => Some('<'),
        "gt" => Some('>'),
        _ => char::from_u32(match name.strip_prefix("#x") {
            Some(hex) => u32::from_str_radix(hex, 16).ok()?,
            None => name.strip_prefix('#')?.parse().ok()?,
        }),
    }
}
