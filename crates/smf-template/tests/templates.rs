//! Templates as manifests deliver them.

use smf_model::{GroupName, Groups, Property, PropertyName, ValueType};
use smf_template::Templates;
use sundog_root::Root;

/// The groups of a service with these children and these patterns.
fn service(children: &str, patterns: &str) -> Groups {
    let text = format!(
        "<service_bundle type='manifest' name='t'><service name='t' type='service' version='1'>
         {children}<template><common_name><loctext xml:lang='C'>Web</loctext></common_name>
         {patterns}</template></service></service_bundle>"
    );
    let root = Root::new("/nonexistent").unwrap();
    let loaded = smf_bundle::parse(text.as_bytes(), "t.xml".as_ref(), &root).unwrap();
    let groups = &loaded.bundle.entities[0].groups;
    Groups(
        groups
            .iter()
            .filter_map(|it| it.typed(None, |_| None))
            .collect(),
    )
}

const CONFIG: &str = "
    <pg_pattern name='config' type='application' required='true'>
      <description><loctext xml:lang='C'>Settings.</loctext></description>
      <prop_pattern name='port' type='count' required='true'>
        <description><loctext xml:lang='de'>Wo.</loctext><loctext xml:lang='C'>
            Where it
            listens.
        </loctext></description>
        <cardinality min='1' max='1'/>
        <constraints><value name='00'/><range min='1024' max='65535'/></constraints>
      </prop_pattern>
      <prop_pattern name='log' type='astring'>
        <visibility value='hidden'/>
        <internal_separators>,</internal_separators>
        <constraints>
          <value name='file'><description><loctext xml:lang='C'>To disk.</loctext></description></value>
          <value name='syslog'/>
        </constraints>
        <choices><value name='file,syslog'/><include_values type='constraints'/></choices>
      </prop_pattern>
      <pg_pattern name='tls' type='application'><prop_pattern name='on' type='boolean'/></pg_pattern>
    </pg_pattern>";

fn config(properties: &str) -> Groups {
    service(
        &format!("<property_group name='config' type='application'>{properties}</property_group>"),
        CONFIG,
    )
}

fn violations(groups: &Groups) -> Vec<String> {
    let found = Templates::new(groups, |_| None).validate(groups);
    found.iter().map(ToString::to_string).collect()
}

fn property_type(
    templates: &Templates,
    group: &'static str,
    kind: Option<&str>,
    name: &'static str,
) -> Option<ValueType> {
    templates
        .property(&GroupName::fixed(group), kind, &PropertyName::fixed(name))?
        .kind()
}

#[test]
fn conforming_groups_have_no_violation() {
    for (port, log) in [("0", "file"), ("1024", "syslog,file"), ("65535", "syslog")] {
        let groups = config(&format!(
            "<propval name='port' type='count' value='{port}'/><propval name='log' type='ustring' value='{log}'/>"
        ));
        assert_eq!(violations(&groups), [""; 0]);
    }
}

#[test]
fn each_kind_of_violation_is_named() {
    let port = "<propval name='port' type='count' value='0'/>";
    for (groups, expected) in [
        (
            service("", CONFIG),
            "config: required property group of type application is missing",
        ),
        (
            service("<property_group name='config' type='framework'/>", CONFIG),
            "config: the property group has type framework, but should have application",
        ),
        (
            config(""),
            "config/port: required property of type count is missing",
        ),
        (
            config("<propval name='port' type='astring' value='0'/>"),
            "config/port: the property has type astring, but should have count",
        ),
        (
            config("<property name='port' type='count'/>"),
            "config/port: the property has 0 values, but should have exactly 1",
        ),
        (
            config("<propval name='port' type='count' value='80'/>"),
            "config/port: the value \"80\" is not allowed (expected \"00\", 1024 to 65535)",
        ),
        (
            config(&format!(
                "{port}<propval name='log' type='astring' value='file,tape'/>"
            )),
            "config/log: the value \"tape\" is not allowed (expected \"file\", \"syslog\")",
        ),
    ] {
        assert_eq!(violations(&groups), [expected]);
    }
}

#[test]
fn types_and_choices_are_known_before_the_group_exists() {
    let templates = Templates::new(&service("", CONFIG), |_| None);
    let config = GroupName::fixed("config");
    assert_eq!(
        templates.group(&config, None).unwrap().kind(),
        Some("application")
    );
    assert_eq!(
        property_type(&templates, "config", None, "port"),
        Some(ValueType::Count)
    );
    assert_eq!(
        property_type(&templates, "config/tls", None, "on"),
        Some(ValueType::Boolean)
    );
    assert_eq!(property_type(&templates, "tls", None, "on"), None);
    let log = templates
        .property(&config, None, &PropertyName::fixed("log"))
        .unwrap();
    assert_eq!(log.choices(), ["file,syslog", "file", "syslog"]);
    assert!(log.is_hidden());
}

#[test]
fn a_pattern_reaches_only_its_target() {
    let pattern = |target: &str, name: &str, kind: &str| {
        format!(
            "<pg_pattern type='method' target='{target}'><prop_pattern name='{name}' type='{kind}'/></pg_pattern>"
        )
    };
    let own = [
        pattern("instance", "a", "count"),
        pattern("delegate", "b", "count"),
    ];
    let own = service(
        "<restarter><service_fmri value='svc:/r:default'/></restarter>",
        &own.concat(),
    );
    let restarter = [
        pattern("delegate", "a", "time"),
        pattern("delegate", "c", "time"),
        pattern("this", "d", "time"),
    ];
    let global = [pattern("all", "e", "uri"), pattern("delegate", "f", "uri")];
    let templates = Templates::new(&own, |fmri| match fmri.as_str() {
        "svc:/r:default" => Some(service("", &restarter.concat())),
        "svc:/system/svc/global:default" => Some(service("", &global.concat())),
        other => panic!("{other} has no say"),
    });
    let types = ["a", "b", "c", "d", "e", "f"]
        .map(|name| property_type(&templates, "start", Some("method"), name));
    use ValueType::*;
    assert_eq!(
        types,
        [Some(Count), None, Some(Time), None, Some(Uri), None]
    );
}

#[test]
fn descriptions_follow_the_rows() {
    let groups = config("");
    let templates = Templates::new(&groups, |_| None);
    let group = groups.group("config").unwrap();
    assert_eq!(templates.describe_entity(false), ["    common name: Web"]);
    assert_eq!(templates.describe_group(group, false), ["    Settings."]);
    let port = Property::single("port", ValueType::Count, 8080);
    assert_eq!(
        templates.describe_property(group, &port, false),
        ["    Where it", "    listens."]
    );
    let log = Property::single("log", ValueType::Astring, "file");
    assert_eq!(
        templates.describe_property(group, &log, true).join("\n"),
        "    type: astring
    required: false
    visibility: hidden
    internal separators: \",\"
  value: file
    value description: To disk.
  value constraints:
    value name: file
    value description: To disk.
    value name: syslog
  value choices:
    value name: file,syslog
    value name: file
    value description: To disk.
    value name: syslog"
    );
    let pattern = templates.group(&group.name, None).unwrap();
    let port = templates.property(&group.name, None, &port.name).unwrap();
    assert_eq!(
        pattern.describe(&[port], false).join("\n"),
        "name: config\ntype: application\n    Settings.\n  name: port\n  type: count\n    Where it\n    listens."
    );
}
