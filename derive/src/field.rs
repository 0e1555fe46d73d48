//! The constant for one field.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};
use serde_derive_internals::{
    ast::{Container, Field},
    attr::Default,
};
use syn::{Member, WherePredicate, ext::IdentExt, parse_quote, spanned::Spanned};

/// Hiding a field from an API's JSON with `skip_serializing` would hide it from the database too.
pub(crate) fn check(field: &Field<'_>) -> syn::Result<()> {
    if field.attrs.skip_serializing() && !field.attrs.skip_deserializing() {
        let message = "with `skip_serializing` this field is never stored; if that is meant, say \
                       `skip`, and to hide it from an API, send another struct";
        return Err(syn::Error::new_spanned(&field.member, message));
    }
    Ok(())
}

pub(crate) fn constant(container: &Container<'_>, field: &Field<'_>) -> TokenStream {
    let Member::Named(ident) = &field.member else { return quote!() };
    let (attrs, visibility, ty) = (&field.attrs, &field.original.vis, field.ty);
    let constant =
        format_ident!("{}", ident.unraw().to_string().to_uppercase(), span = ident.span());
    let doc = format!("The typed path to `{}`.", ident.unraw());

    let name = optional((!attrs.flatten()).then(|| attrs.name().serialize_name()));
    let (layout, write) = match attrs.serialize_with() {
        Some(with) => (
            quote!(Custom),
            quote!(|value| ::dbspec::__private::serialized(|serializer| #with(&value, serializer))),
        ),
        None => (quote!(Plain), quote_spanned!(ty.span()=> ::dbspec::Value::of)),
    };
    let default = default(container, field);
    let is_skipped = optional(attrs.skip_serializing_if().map(|test| quote!(|value| #test(value))));
    quote! {
        #[doc = #doc]
        #visibility const #constant: ::dbspec::fields::FieldOf<Self, #ty, ::dbspec::fields::#layout> =
            ::dbspec::__private::declare(#name, #write, #default, #is_skipped);
    }
}

/// What a generic struct's type parameters must allow for the constant to compile.
pub(crate) fn bounds(container: &Container<'_>, field: &Field<'_>) -> Vec<WherePredicate> {
    let ty = field.ty;
    let written = [container.attrs.ser_bound(), field.attrs.ser_bound()];
    let mut bounds = Vec::from_iter(written.into_iter().flatten().flatten().cloned());
    if field.attrs.serialize_with().is_none() {
        bounds.push(parse_quote!(#ty: ::dbspec::__private::Serialize));
    }
    match (field.attrs.default(), container.attrs.default()) {
        (Default::Default, _) => bounds.push(parse_quote!(#ty: ::core::default::Default)),
        (Default::None, Default::Default) => {
            bounds.push(parse_quote!(Self: ::core::default::Default))
        }
        _ => {}
    }
    bounds
}

/// The function that gives what serde reads where the field is missing, if it reads anything.
fn default(container: &Container<'_>, field: &Field<'_>) -> TokenStream {
    let (member, ty) = (&field.member, field.ty);
    let value = match (field.attrs.default(), container.attrs.default()) {
        _ if field.attrs.flatten() => None,
        (Default::Default, _) => Some(quote!(::core::default::Default::default())),
        (Default::Path(function), _) => Some(quote!(#function())),
        (_, Default::Default) => {
            Some(quote!(<Self as ::core::default::Default>::default().#member))
        }
        (_, Default::Path(function)) => {
            Some(quote!({ let whole: Self = #function(); whole.#member }))
        }
        _ if field.attrs.deserialize_with().is_some() => None,
        _ => {
            return quote!({
                #[allow(unused_imports)]
                use ::dbspec::__private::Required as _;
                ::dbspec::__private::Implied::<#ty>::DEFAULT
            });
        }
    };
    optional(value.map(|value| quote!(|| #value)))
}

fn optional(value: Option<impl quote::ToTokens>) -> TokenStream {
    match value {
        Some(value) => quote!(::core::option::Option::Some(#value)),
        None => quote!(::core::option::Option::None),
    }
}
