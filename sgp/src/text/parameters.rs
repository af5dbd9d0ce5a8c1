//! Binds a text problem's parameters, and the sizes that come from its data.

use std::ops::Bound;

use sgp_lang::arithmetic::{Range, Written};
use sgp_lang::plan::{DataSize, Plan, Setting, Type};

use super::scope::{Named, Scope};
use crate::Error;
use crate::model::assembly::Assembly;
use crate::model::indices::whole;
use crate::parts::entry::About;
use crate::parts::param::{Param, check_choice, check_number, check_range, missing};

/// A type that a text's parameter can have.
pub(super) trait Typed: Param + PartialOrd {
    /// What was written for the parameter of this name. The checker has matched it with the type.
    fn written(written: &Written, name: &str, scope: &Scope) -> Result<Self, Error>;

    /// As a real and as a whole number.
    fn numbers(&self) -> (f64, i128);

    /// The value that was given, as a parameter or by the `size` of some data.
    fn given(name: &str, _size: Option<&DataSize>, assembly: &Assembly) -> Result<Option<Self>, Error> {
        assembly.args().get(name)
    }
}

macro_rules! whole_types {
    ($($type:ty),*) => {$(
        impl Typed for $type {
            fn written(written: &Written, name: &str, scope: &Scope) -> Result<Self, Error> {
                let Written::Number(number) = written else { return Err(missing(name)) };
                whole(name, number.whole(&|name| scope.names[name].whole))
            }

            fn numbers(&self) -> (f64, i128) {
                (*self as f64, *self as i128)
            }

            fn given(name: &str, size: Option<&DataSize>, assembly: &Assembly) -> Result<Option<Self>, Error> {
                let uses = size.iter().flat_map(|size| &size.uses).map(|(data, dimension)| (data.as_str(), *dimension));
                assembly.size(name, &uses.collect::<Vec<_>>())
            }
        }
    )*};
}

whole_types!(usize, u32, u64, i32, i64);

impl Typed for f64 {
    fn written(written: &Written, name: &str, scope: &Scope) -> Result<Self, Error> {
        let Written::Number(number) = written else { return Err(missing(name)) };
        Ok(number.real(&|name| scope.names[name].real))
    }

    fn numbers(&self) -> (f64, i128) {
        (*self, 0)
    }
}

impl Typed for bool {
    fn written(written: &Written, name: &str, _: &Scope) -> Result<Self, Error> {
        if let Written::Flag(flag) = written { Ok(*flag) } else { Err(missing(name)) }
    }

    fn numbers(&self) -> (f64, i128) {
        (f64::from(*self), 0)
    }
}

impl Typed for String {
    fn written(written: &Written, name: &str, _: &Scope) -> Result<Self, Error> {
        if let Written::Word(word) = written { Ok(word.clone()) } else { Err(missing(name)) }
    }

    fn numbers(&self) -> (f64, i128) {
        (f64::NAN, 0)
    }
}

fn named(value: &impl Typed) -> Named {
    let (real, whole) = value.numbers();
    Named { real, whole, text: value.show() }
}

impl Scope {
    pub(super) fn bind_parameters(
        &mut self,
        plan: &Plan,
        about: &About,
        assembly: &mut Assembly,
    ) -> Result<(), Error> {
        for size in
            plan.data_sizes.iter().filter(|size| plan.parameters.iter().all(|other| other.name != size.name))
        {
            let given = usize::given(&size.name, Some(size), assembly)?;
            let given = given.ok_or_else(|| Assembly::unknown_size(&size.name, &size.uses[0].0))?;
            self.names.insert(size.name.clone(), named(&given));
        }
        for (setting, info) in plan.parameters.iter().zip(about.params) {
            let bind = match setting.kind {
                Type::Real | Type::Array => Self::bound::<f64>,
                Type::Usize => Self::bound::<usize>,
                Type::U32 => Self::bound::<u32>,
                Type::U64 => Self::bound::<u64>,
                Type::I32 => Self::bound::<i32>,
                Type::I64 => Self::bound::<i64>,
                Type::Flag => Self::bound::<bool>,
                Type::Word => Self::bound::<String>,
            };
            let size = plan.data_sizes.iter().find(|size| size.name == setting.name);
            let value = bind(self, (setting, info.name), size, assembly)?;
            if setting.is_size {
                Assembly::dimension(info.name, value.real)?;
            }
            self.names.insert(setting.name.clone(), value);
        }
        Ok(())
    }

    fn bound<T: Typed>(
        &self,
        (setting, name): (&Setting, &'static str),
        size: Option<&DataSize>,
        assembly: &mut Assembly,
    ) -> Result<Named, Error> {
        if let Some(variables) = &setting.only_in_sets
            && let Some(unused) = assembly.stand_in::<T>(name, variables)?
        {
            return Ok(named(&unused));
        }
        let fallback = setting.example.as_ref().filter(|_| assembly.is_example).or(setting.default.as_ref());
        let value = match T::given(name, size, assembly)? {
            Some(given) => given,
            None => T::written(fallback.ok_or_else(|| missing(name))?, name, self)?,
        };
        check_number(name, &value)?;
        if let Some(range) = &setting.range {
            check_range(name, &value, self.limits::<T>(range, name)?)?;
        }
        let mut value = named(&value);
        if !setting.choices.is_empty() {
            value.text = check_choice(
                name,
                &value.text,
                &setting.choices.iter().map(String::as_str).collect::<Vec<_>>(),
            )?
            .to_owned();
        }
        assembly.note(name, value.text.clone());
        Ok(value)
    }

    pub(super) fn limits<T: Typed>(&self, range: &Range, name: &str) -> Result<(Bound<T>, Bound<T>), Error> {
        let [start, end] = [&range.start, &range.end]
            .map(|end| end.as_ref().map(|end| T::written(end, name, self)).transpose());
        let end =
            end?.map_or(Bound::Unbounded, if range.is_inclusive { Bound::Included } else { Bound::Excluded });
        Ok((start?.map_or(Bound::Unbounded, Bound::Included), end))
    }
}
