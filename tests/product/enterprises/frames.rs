//! The knowledge base.

use super::{plant, row, value};

const LAND: &str = r#"
parameters.paid = 0
changes = [{ at = "1s", then = "meadow.area = 50" }, { at = "2s", then = "plot.rate = 4" }]
agents.buyer.rules.buy = { if = "meadow.price > 0", then = "paid = meadow.price + garden.area" }

[hosts.plant.frames.plot.slots]
shape.default = "quadrilateral"
rate = 3
length = {}
width = {}
radius = {}
price = {}
area = { if_needed = ["length * width", "round(PI * radius * radius)"], if_added = "price = area * rate" }

[hosts.plant.frames]
garden = { is_a = "plot", slots = { length = 20, width = 30 } }
lawn = { is_a = "plot", slots = { shape = "circle", radius = 10 } }
meadow.is_a = "plot"
yard = { is_a = "garden", slots = { width = 2, rate = 100, area = 7 } }
"#;

#[test]
fn a_slot_is_set_or_inherited_or_computed_from_what_is_known_or_has_its_default() {
    let results = plant(LAND).run("");
    let slot = |name| row(&results, "frames", "frame slot value origin", name);
    assert_eq!(["garden shape", "lawn shape"].map(slot), ["quadrilateral default", "circle set"]);
    assert_eq!(
        ["garden area", "lawn area", "plot area"].map(slot),
        ["600 computed", "314 computed", " unknown"]
    );
    assert_eq!(
        ["yard length", "lawn rate", "yard rate"].map(slot),
        ["20 inherited", "4 inherited", "100 set"]
    );
}

#[test]
fn setting_a_slot_runs_what_it_inherits_and_rules_see_the_result() {
    let results = plant(LAND).run("");
    let slot = |name| row(&results, "frames", "frame slot value", name);
    assert_eq!(["meadow price", "yard price", "garden price"].map(slot), ["150", "700", ""]);
    assert_eq!(value(&results, "paid"), "750");
}
