//! The JSON form of ADR's values.

use adr::{Api, Base, Declaration, Name, Type, Value};
use base64::prelude::{BASE64_STANDARD, Engine};
use rad_core::{Fault, Namespace, Result, Target};
use serde_json::{Map, Value as Json, json};

use crate::path::{Segments, href};

const NANOS_PER_MILLI: i128 = 1_000_000;
/// How much of a bad value a message repeats.
const MAX_QUOTED: usize = 80;

/// Converts values of one module's types.
#[derive(Clone, Copy)]
pub(crate) struct Codec<'a> {
    pub(crate) namespace: &'a Namespace,
    pub(crate) api: &'a Api,
}

impl Codec<'_> {
    pub(crate) fn encode_declared(self, declared: &Declaration, value: &Value) -> Result<Json> {
        match value {
            Value::Null if declared.nullable => Ok(Json::Null),
            value => self.encode(&declared.kind, value),
        }
    }

    /// A value that is not of its declared type is the module's fault, and is never sent.
    pub(crate) fn encode(self, kind: &Type, value: &Value) -> Result<Json> {
        let wrong = || Fault::System(format!("{} gave a value that is no {kind}.", self.api.name));
        Ok(match (kind, value) {
            (Type::Base(Base::Boolean), Value::Boolean(truth)) => json!(truth),
            (Type::Base(base), Value::Integer(n))
                if base.range().is_some_and(|it| it.contains(n)) =>
            {
                json!(n)
            }
            (Type::Base(Base::Float | Base::Double), Value::Real(number)) => json!(number),
            (Type::Base(Base::String | Base::Secret), Value::Text(text)) => json!(text),
            (Type::Base(Base::Opaque), Value::Bytes(bytes)) => json!(BASE64_STANDARD.encode(bytes)),
            (Type::Base(Base::Time), Value::Time(nanos)) => {
                json!(i64::try_from(nanos / NANOS_PER_MILLI).map_err(|_| wrong())?)
            }
            (Type::Base(Base::Name), Value::Name(name)) => {
                json!(self.path_of(name).ok_or_else(wrong)?)
            }
            (
                Type::Base(Base::Reference) | Type::Interface(_),
                Value::Reference(interface, number),
            ) => {
                json!({ "href": href(self.api, interface, &Target::Reference(*number)) })
            }
            (Type::Enum(name), Value::Text(text))
                if self.api.enum_values(name).any(|it| it == text) =>
            {
                json!(text)
            }
            (Type::List(element), Value::List(items)) => {
                (items.iter().map(|item| self.encode(element, item))).collect::<Result<_>>()?
            }
            (Type::Struct(name), Value::Struct(_)) => {
                let field = |declared: &Declaration| {
                    Ok((
                        declared.name.clone(),
                        self.encode_declared(declared, value.field(&declared.name))?,
                    ))
                };
                (self.api.fields(name).iter().map(field)).collect::<Result<_>>()?
            }
            (Type::Dictionary(key_kind, value_kind), Value::Dictionary(pairs)) => {
                let pair = |(key, value): &(Value, Value)| {
                    Ok((self.key(*key_kind, key)?, self.encode(value_kind, value)?))
                };
                pairs.iter().map(pair).collect::<Result<_>>()?
            }
            _ => return Err(wrong()),
        })
    }

    /// A dictionary's key, as JSON has to have it.
    pub(crate) fn key(self, kind: Base, key: &Value) -> Result<String> {
        let key = self.encode(&Type::Base(kind), key)?;
        Ok(key.as_str().map_or_else(|| key.to_string(), str::to_owned))
    }

    fn path_of(self, name: &Name) -> Option<String> {
        let api = self.namespace.module(name.domain(), None).ok()?.api();
        let interface = api
            .concrete_interfaces()
            .find(|it| it.name == name.key("type"))?;
        let id = interface.keys.iter().map(|key| name.key(key).to_owned());
        Some(href(api, &interface.name, &Target::Id(id.collect())))
    }

    /// Checks a body against `declarations`, and gives a struct of them.
    pub(crate) fn arguments(self, declarations: &[Declaration], body: &Json) -> Result<Value> {
        let Some(given) = body.as_object() else {
            return Err(Fault::Mismatch(
                "The body must be a JSON object of arguments by name.".into(),
            ));
        };
        let may_quote = !self.api.holds_secret(declarations);
        Decoder {
            codec: self,
            may_quote,
        }
        .fields(declarations, given, "")
    }
}

/// Each method takes the place of its value, such as `props[2].type`, for messages.
struct Decoder<'a> {
    codec: Codec<'a>,
    /// Where a secret belongs, any misplaced value may be that secret.
    may_quote: bool,
}

fn quoted(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

impl Decoder<'_> {
    fn fields(
        &self,
        declarations: &[Declaration],
        given: &Map<String, Json>,
        prefix: &str,
    ) -> Result<Value> {
        if let Some(stray) = given
            .keys()
            .find(|key| declarations.iter().all(|it| it.name != **key))
        {
            let known = Vec::from_iter(declarations.iter().map(|it| it.name.as_str())).join(", ");
            let (stray, known) = (
                quoted(stray),
                if declarations.is_empty() {
                    "none"
                } else {
                    &known
                },
            );
            return Err(Fault::Mismatch(format!(
                "Unknown argument '{prefix}{stray}'; expected: {known}."
            )));
        }
        let field = |declared: &Declaration| {
            let place = format!("{prefix}{}", declared.name);
            let value = match given.get(&declared.name) {
                None | Some(Json::Null) if declared.nullable => Value::Null,
                None => {
                    return Err(Fault::Mismatch(format!(
                        "Argument '{place}' ({}) is missing.",
                        declared.kind
                    )));
                }
                Some(json) => self.value(&declared.kind, json, &place)?,
            };
            Ok((declared.name.clone(), value))
        };
        declarations
            .iter()
            .map(field)
            .collect::<Result<_>>()
            .map(Value::Struct)
    }

    fn value(&self, kind: &Type, json: &Json, place: &str) -> Result<Value> {
        let api = self.codec.api;
        let value = match (kind, json) {
            (Type::Base(base), _) => self.base(*base, json),
            (Type::Interface(name), _) => self.reference(json, Some(name)),
            (Type::Enum(name), Json::String(text)) => {
                api.enum_values(name).find(|it| it == text).map(Value::from)
            }
            (Type::Struct(name), Json::Object(given)) => {
                Some(self.fields(api.fields(name), given, &format!("{place}."))?)
            }
            (Type::List(element), Json::Array(items)) => {
                let item = |(index, item)| self.value(element, item, &format!("{place}[{index}]"));
                Some(items.iter().enumerate().map(item).collect::<Result<_>>()?)
            }
            (Type::Dictionary(key, value), Json::Object(pairs)) => {
                let pairs = pairs.iter().map(|pair| self.pair(*key, value, pair, place));
                Some(Value::Dictionary(pairs.collect::<Result<_>>()?))
            }
            _ => None,
        };
        value.ok_or_else(|| {
            let actual = self
                .may_quote
                .then(|| format!(", not {}", quoted(&json.to_string())));
            let (wanted, actual) = (self.expected(kind), actual.unwrap_or_default());
            Fault::Mismatch(format!("Argument '{place}' must be {wanted}{actual}."))
        })
    }

    fn pair(
        &self,
        key_kind: Base,
        kind: &Type,
        (key, json): (&String, &Json),
        place: &str,
    ) -> Result<(Value, Value)> {
        let place = format!("{place}[{}]", quoted(key));
        let key = match key_kind {
            Base::String | Base::Name => json!(key),
            _ => key.parse().unwrap_or_else(|_| json!(key)),
        };
        let key = self.value(&Type::Base(key_kind), &key, &format!("key of {place}"))?;
        Ok((key, self.value(kind, json, &place)?))
    }

    fn base(&self, base: Base, json: &Json) -> Option<Value> {
        let whole = || json.as_number()?.as_i128();
        match base {
            Base::Boolean => json.as_bool().map(Value::from),
            Base::Integer | Base::UInteger | Base::Long | Base::ULong => whole()
                .filter(|n| base.range().is_some_and(|it| it.contains(n)))
                .map(Value::Integer),
            Base::Float => json
                .as_f64()
                .filter(|n| n.abs() <= f32::MAX.into())
                .map(Value::Real),
            Base::Double => json.as_f64().map(Value::Real),
            Base::String | Base::Secret => json.as_str().map(Value::from),
            Base::Opaque => BASE64_STANDARD
                .decode(json.as_str()?)
                .ok()
                .map(Value::Bytes),
            Base::Time => Some(Value::Time(whole()? * NANOS_PER_MILLI)),
            Base::Name => self.name(json.as_str()?).map(Value::Name),
            Base::Reference => self.reference(json, None),
        }
    }

    /// The module, the interface and the object that a path leads to.
    fn locate(&self, path: &str) -> Option<(&Api, &adr::Interface, Target)> {
        let mut segments = Segments::of(path);
        let api = segments.module(self.codec.namespace).ok()?.0.api();
        let name = segments.next()?;
        let interface = api.concrete_interfaces().find(|it| it.name == name)?;
        let target = segments.target(interface).ok()??;
        segments
            .rest()
            .is_empty()
            .then_some((api, interface, target))
    }

    fn name(&self, path: &str) -> Option<Name> {
        match self.locate(path)? {
            (api, interface, Target::Id(id)) if id.len() == interface.keys.len() => {
                Some(api.object_name(interface, &id))
            }
            _ => None,
        }
    }

    fn reference(&self, json: &Json, wanted: Option<&str>) -> Option<Value> {
        let (api, interface, Target::Reference(number)) = self.locate(json["href"].as_str()?)?
        else {
            return None;
        };
        let fits =
            std::ptr::eq(api, self.codec.api) && wanted.is_none_or(|it| it == interface.name);
        fits.then(|| Value::Reference(interface.name.clone(), number))
    }

    fn expected(&self, kind: &Type) -> String {
        let words = match kind {
            Type::Base(base) if let Some(range) = base.range() => {
                return format!("a whole number from {} to {}", range.start(), range.end());
            }
            Type::Enum(name) => {
                return format!(
                    "one of {}",
                    Vec::from_iter(self.codec.api.enum_values(name)).join(", ")
                );
            }
            Type::Struct(_) | Type::Dictionary(..) => return format!("an object ({kind})"),
            Type::List(_) => return format!("an array ({kind})"),
            Type::Base(Base::Boolean) => "true or false",
            Type::Base(Base::String | Base::Secret) => "a string",
            Type::Base(Base::Opaque) => "a string in base64",
            Type::Base(Base::Time) => "a whole number of milliseconds since 1970",
            Type::Base(Base::Name) => "the path of an object",
            Type::Base(Base::Reference) | Type::Interface(_) => {
                "an object with the href of a reference"
            }
            Type::Base(_) => "a number",
        };
        words.to_owned()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use rad_core::Module;

    use super::*;

    const DOCUMENT: &str = "<api xmlns='http://xmlns.oracle.com/radadr' name='a.b'>
        <version major='1' minor='3'/>
        <enum name='E'><value name='X'/><value name='Y'/></enum>
        <struct name='S'>
          <field name='u' type='ulong' nullable='true'/><field name='i' type='integer' nullable='true'/>
          <field name='f' type='float' nullable='true'/><field name='o' type='opaque' nullable='true'/>
          <field name='t' type='time' nullable='true'/><field name='n' type='name' nullable='true'/>
          <field name='r' type='I' nullable='true'/><field name='e' nullable='true'><list type='E'/></field>
          <field name='d' nullable='true'><dictionary><key type='long'/><value type='boolean'/></dictionary></field>
        </struct>
        <struct name='P'><field name='p'><list type='secret'/></field></struct>
        <interface name='I'><key name='k'/><key name='l'/></interface></api>";

    fn round_trip(name: &str, body: &Json) -> Result<Json, String> {
        let namespace = Namespace::new(vec![Module::new(DOCUMENT)], Arc::new(|_| ()));
        let api = namespace.module("b", None).unwrap().api();
        let codec = Codec {
            namespace: &namespace,
            api,
        };
        let value = codec
            .arguments(api.fields(name), body)
            .map_err(|it| it.to_string())?;
        Ok(codec.encode(&Type::Struct(name.into()), &value).unwrap())
    }

    #[test]
    fn every_type_reads_back() {
        let body = json!({
            "u": u64::MAX, "i": i32::MIN, "f": 0.5, "o": "AP8=", "t": 1601392157506_u64,
            "n": "api/a.b/1.3/I/x%2Fy,%2C", "r": {"href": "/api/a.b/1.3/I/_rad_reference/7"},
            "e": ["Y", "X"], "d": {"-1": true},
        });
        assert_eq!(round_trip("S", &body), Ok(body));
    }

    #[test]
    fn a_refusal_names_the_place_and_quotes_no_secret() {
        for (name, body, why) in [
            (
                "S",
                json!({"u": -1}),
                "'u' must be a whole number from 0 to 18446744073709551615, not -1.",
            ),
            (
                "S",
                json!({"i": 1.5}),
                "'i' must be a whole number from -2147483648 to 2147483647, not 1.5.",
            ),
            (
                "S",
                json!({"e": ["X", null]}),
                "'e[1]' must be one of X, Y, not null.",
            ),
            (
                "S",
                json!({"d": {"x": true}}),
                "'key of d[x]' must be a whole number",
            ),
            ("S", json!({"o": "!"}), "'o' must be a string in base64"),
            (
                "S",
                json!({"n": "api/a.b/1.3/I/x"}),
                "'n' must be the path of an object",
            ),
            ("P", json!({}), "'p' (secret[]) is missing."),
            (
                "P",
                json!({"p": "hunter2"}),
                "'p' must be an array (secret[]).",
            ),
            (
                "P",
                json!({"q": "hunter2"}),
                "Unknown argument 'q'; expected: p.",
            ),
        ] {
            let message = round_trip(name, &body).unwrap_err();
            assert!(message.contains(why), "{message}");
        }
    }
}
