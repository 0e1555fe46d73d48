//! The macro behind `#[derive(Fields)]` of dbspec, which gives each field of a struct as a typed
//! path for queries and updates.
//!
//! Do not depend on this crate, since the code that the macro writes needs `dbspec`. Depend on
//! `dbspec-rs` with its feature `derive`, where `dbspec::Fields` has the documentation and an
//! example.
//!
//! Serde's own parser reads the attributes, so the two cannot disagree about a name.

mod field;

use proc_macro2::{Span, TokenStream};
use quote::quote;
use serde_derive_internals::{
    Ctxt, Derive,
    ast::{Container, Data, Field, Style},
};
use syn::{DeriveInput, Ident, parse_macro_input};

#[proc_macro_derive(Fields, attributes(serde))]
#[expect(missing_docs, reason = "it is documented where it is exported, and rustdoc joins the two")]
pub fn derive_fields(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let input = parse_macro_input!(input as DeriveInput);
    expand(&input).unwrap_or_else(syn::Error::into_compile_error).into()
}

fn expand(input: &DeriveInput) -> syn::Result<TokenStream> {
    let errors = Ctxt::new();
    let private = Ident::new("__private", Span::call_site());
    let container = Container::from_ast(&errors, input, Derive::Serialize, &private);
    // Serde's derives report a malformed attribute.
    let (Ok(()), Some(container)) = (errors.check(), container) else { return Ok(quote!()) };

    let fields = fields_of(&container)?;
    fields.iter().try_for_each(field::check)?;
    let stored = Vec::from_iter(fields.iter().filter(|it| !it.attrs.skip_serializing()));
    let constants = stored.iter().map(|field| field::constant(&container, field));
    let mut generics = input.generics.clone();
    if generics.type_params().next().is_some() {
        let bounds = stored.iter().flat_map(|field| field::bounds(&container, field));
        generics.make_where_clause().predicates.extend(bounds);
    }
    let (name, (parameters, arguments, bounds)) = (&input.ident, generics.split_for_impl());
    Ok(quote! {
        #[allow(dead_code, deprecated)]
        impl #parameters #name #arguments #bounds {
            #(#constants)*
        }
    })
}

fn fields_of<'a>(container: &'a Container<'a>) -> syn::Result<&'a [Field<'a>]> {
    let attrs = &container.attrs;
    let refusal = match &container.data {
        _ if attrs.transparent() || attrs.type_into().is_some() || attrs.remote().is_some() => {
            "with `transparent`, `into` or `remote`, this struct's fields are not what is stored, \
             so `Fields` cannot name them"
        }
        Data::Struct(Style::Struct, fields) => return Ok(fields),
        _ => {
            "`Fields` is for a struct with named fields; an enum or a newtype needs no derive to be \
             the value of one"
        }
    };
    Err(syn::Error::new_spanned(&container.ident, refusal))
}
