//! `schedule.xml`, against what the schema of MS Project's format asks for.

use super::exported;
use crate::support::Sandbox;

#[test]
fn the_project_plan_has_each_job_on_its_dates_with_its_means() {
    let (_, results) = exported("--format project --start 2031-12-31T22:00");
    let text = results.text("schedule.xml");
    let plan = roxmltree::Document::parse(&text).unwrap();
    let list = |tag: &str, fields: &[&str]| {
        let field = |node: roxmltree::Node, name: &str| {
            node.children().find(|it| it.has_tag_name(name)).unwrap().text().unwrap().to_owned()
        };
        let nodes = plan
            .descendants()
            .filter(|node| node.has_tag_name(("http://schemas.microsoft.com/project", tag)));
        nodes
            .map(|node| fields.iter().map(|name| field(node, name)).collect::<Vec<_>>().join(" "))
            .collect::<Vec<_>>()
    };
    let expected = [
        "1 plant 2031-12-31T22:00:00 PT3H0M0S",
        "2 cut 2031-12-31T22:00:00 PT3H0M0S",
        "3 cut, order 1 2031-12-31T22:00:00 PT1H30M0S",
        "3 cut, order 2 2031-12-31T23:30:00 PT1H30M0S",
    ];
    assert_eq!(list("Task", &["OutlineLevel", "Name", "Start", "Duration"]), expected);
    assert_eq!(list("Resource", &["UID", "Name", "MaxUnits"]), ["1 plant/hand 2"]);
    assert_eq!(
        list("Assignment", &["TaskUID", "ResourceUID", "Units", "Work"]),
        ["3 1 2 PT3H0M0S", "4 1 2 PT3H0M0S"]
    );
}

#[test]
fn a_task_has_its_elements_in_the_order_of_the_schema_and_all_its_work_still_to_do() {
    let text = exported("--format project").1.text("schedule.xml");
    let plan = roxmltree::Document::parse(&text).unwrap();
    let last = |tag: &str| {
        let fields = plan.descendants().rfind(|node| node.has_tag_name(tag)).unwrap().children();
        let fields = fields.map(|it| format!("{}={}", it.tag_name().name(), it.text().unwrap()));
        fields.collect::<Vec<_>>().join(" ")
    };
    // Two hands work for an hour and a half.
    assert_eq!(
        last("Task"),
        "UID=4 ID=4 Name=cut, order 2 Type=1 OutlineNumber=1.1.2 OutlineLevel=3 \
         Start=2030-01-01T01:30:00 Finish=2030-01-01T03:00:00 Duration=PT1H30M0S DurationFormat=7 \
         Work=PT3H0M0S EffortDriven=0 Estimated=0 Milestone=0 Summary=0 ActualDuration=PT0H0M0S \
         ActualWork=PT0H0M0S RemainingDuration=PT1H30M0S RemainingWork=PT3H0M0S ConstraintType=2 \
         ConstraintDate=2030-01-01T01:30:00"
    );
    assert_eq!(
        last("Assignment"),
        "UID=2 TaskUID=4 ResourceUID=1 ActualWork=PT0H0M0S Finish=2030-01-01T03:00:00 \
         RemainingWork=PT3H0M0S Start=2030-01-01T01:30:00 Units=2 Work=PT3H0M0S"
    );
}

#[test]
fn what_the_format_cannot_hold_is_named_in_a_warning_or_an_error() {
    let long = "x".repeat(600);
    let sandbox = Sandbox::new(&format!(
        "[hosts.{long}]
        kind = 'enterprise'
        operations.age = {{ times = 1, duration = '400d' }}
        operations.blink = {{ times = 1, duration = '100ms' }}"
    ));
    sandbox.start("run scenario.toml --out out --set until=500d").wait().expect(0, &[]);
    let warnings = ["no duration (1 in all)", "cut to 255 characters (1 in all)"];
    sandbox.start("export out --format project").wait().expect(0, &warnings);
    let text = sandbox.results("out").text("schedule.xml");
    assert!(
        text.contains(&format!("<Name>{}</Name>", &long[..255])) && text.contains("PT9600H0M0S")
    );
    sandbox
        .start("export out --format project --start 2149-06-01")
        .wait()
        .expect(1, &["past 2149"]);
    assert_eq!(sandbox.results("out").text("schedule.xml"), text);
}
