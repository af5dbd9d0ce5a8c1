//! The description of a text problem. Public types hold its names as `&'static str`, so each is kept for good, once.

use std::collections::HashMap;
use std::sync::{LazyLock, Mutex, PoisonError};

use sgp_lang::interface::{self, Interface};

use crate::parts::entry::{About, ArrayInfo, Fallback};
use crate::parts::param::ParamInfo;

pub(super) fn interned(interface: &Interface) -> &'static About {
    static KNOWN: LazyLock<Mutex<HashMap<&'static Interface, &'static About>>> =
        LazyLock::new(Mutex::default);
    let mut known = KNOWN.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some(about) = known.get(interface) {
        return about;
    }
    let interface: &'static Interface = Box::leak(interface.clone().into());
    known.entry(interface).or_insert(Box::leak(about(interface).into()))
}

fn about(interface: &'static Interface) -> About {
    let Interface { name, doc, params, data, variables, figures, outputs, constraints } = interface;
    let param = |interface::ParamInfo {
                     name,
                     doc,
                     kind,
                     default,
                     allowed,
                     has_example,
                     stays_sparse,
                     omits_default,
                 }: &'static _| ParamInfo {
        name,
        doc,
        kind,
        default: default.as_deref(),
        allowed: allowed.as_deref(),
        has_example: *has_example,
        stays_sparse: *stays_sparse,
        omits_default: *omits_default,
    };
    let [data, variables, figures, outputs, constraints] = [data, variables, figures, outputs, constraints]
        .map(|list| &*Vec::leak(list.iter().map(array).collect()));
    let params = Vec::leak(params.iter().map(param).collect());
    About {
        name,
        doc,
        package: "text",
        module: "text",
        params,
        data,
        variables,
        figures,
        outputs,
        constraints,
    }
}

fn array(info: &'static interface::ArrayInfo) -> ArrayInfo {
    let interface::ArrayInfo { name, doc, shape, is_optional, gaps, weights, .. } = info;
    let fallback = match &info.fallback {
        interface::Fallback::None => Fallback::None,
        interface::Fallback::Default(source) => Fallback::Default(source),
        interface::Fallback::Generated => Fallback::Generated,
    };
    ArrayInfo {
        name,
        doc,
        shape,
        fallback,
        is_optional: *is_optional,
        omits_default: info.omits_default,
        gaps: *gaps,
        weights: weights.as_deref(),
        set_inputs: info
            .set_inputs
            .as_ref()
            .map(|names| &*Vec::leak(names.iter().map(String::as_str).collect())),
    }
}
