//! Reads GraphML: `<node>` and `<edge>` elements, whose `<data>` refer to `<key>` declarations.

use std::collections::BTreeMap;

use roxmltree::{Document, Node, ParsingOptions};

use super::{Element, Graph};
use crate::error::ScenarioError;

/// Elements and texts. The whole tree is held in memory.
const PART_LIMIT: u32 = 50_000_000;

fn children<'a, 'i>(parent: Node<'a, 'i>, tag: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    parent.children().filter(move |child| child.tag_name().name() == tag)
}

/// An attribute's declaration.
struct Key<'a> {
    name: &'a str,
    owner: &'a str,
    default: Option<&'a str>,
}

pub(super) fn parse(file: &str, text: &str) -> Result<Graph, ScenarioError> {
    let error = |line, problem: &str| {
        let remedy = "mend it, or export the topology again";
        ScenarioError::on_line(
            file,
            line,
            format!("this is not valid GraphML: {problem}; {remedy}"),
        )
    };
    // A document type may be named, but entities could expand without end.
    let allow_dtd = !text.contains("<!ENTITY");
    let options = ParsingOptions { allow_dtd, nodes_limit: PART_LIMIT, ..Default::default() };
    let document = Document::parse_with_options(text, options)
        .map_err(|problem| error(problem.pos().row as usize, &problem.to_string()))?;
    let root = document.root_element();
    let graphs: Vec<_> = children(root, "graph").collect();
    let [top] = graphs[..] else {
        return Err(error(1, &format!("it has {} `<graph>` elements, not one", graphs.len())));
    };
    let keys = children(root, "key").filter_map(|key| {
        let id = key.attribute("id")?;
        let default = children(key, "default").find_map(|default| default.text());
        let (name, owner) = (key.attribute("attr.name"), key.attribute("for"));
        Some((id, Key { name: name.unwrap_or(id), owner: owner.unwrap_or("all"), default }))
    });
    let keys: BTreeMap<_, _> = keys.collect();
    let defaults: Vec<_> = keys.values().filter(|key| key.default.is_some()).collect();
    if defaults.len() > 100 {
        return Err(error(1, "more than 100 keys have a default"));
    }

    let mut graph =
        Graph { directed: top.attribute("edgedefault") == Some("directed"), ..Graph::default() };
    let (mut line, mut counted) = (1, 0);
    for part in top.children().filter(Node::is_element) {
        let (tag, start) = (part.tag_name().name(), part.range().start);
        line += text[counted..start].matches('\n').count();
        counted = start;
        let list = match tag {
            "node" if children(part, "graph").next().is_none() => &mut graph.nodes,
            "edge" => &mut graph.edges,
            "node" | "hyperedge" => {
                let message = "nested graphs and hyperedges are not modelled; export a flat graph";
                return Err(ScenarioError::on_line(file, line, message));
            }
            _ => continue,
        };
        let mut element = Element::new(line);
        let mut add =
            |name: &str, value: &str| element.attributes.push((name.into(), value.into()));
        part.attributes().for_each(|attribute| add(attribute.name(), attribute.value()));
        for data in children(part, "data") {
            let id = data.attribute("key").unwrap_or_default();
            let key = keys
                .get(id)
                .ok_or_else(|| error(line, &format!("the key `{id}` is not declared")))?;
            // yEd keeps a node's name within its drawing.
            match data.descendants().find(|it| it.tag_name().name() == "NodeLabel") {
                Some(label) => add("label", label.text().unwrap_or_default()),
                None => add(key.name, data.text().unwrap_or_default()),
            }
        }
        for key in defaults.iter().filter(|key| [tag, "all"].contains(&key.owner)) {
            add(key.name, key.default.unwrap_or_default());
        }
        list.push(element);
    }
    Ok(graph)
}
