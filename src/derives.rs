//! The derives that wire types share, applied with `#[apply(..)]`.

/// A type that the server sends. Readers ignore fields that they do not know.
macro_rules! answer {
    ($($item:tt)*) => {
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
        #[serde(rename_all = "camelCase")]
        $($item)*
    };
}

/// A request body. An unknown field is refused, so that a typo never passes for a default.
macro_rules! request {
    ($($item:tt)*) => {
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[cfg_attr(feature = "openapi", derive(utoipa::ToSchema))]
        #[serde(rename_all = "camelCase", deny_unknown_fields)]
        $($item)*
    };
}

/// A query string.
macro_rules! query {
    ($($item:tt)*) => {
        #[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
        #[cfg_attr(feature = "openapi", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
        #[serde(rename_all = "camelCase")]
        $($item)*
    };
}

/// Puts a type on the wire as the text that its `Display` writes and its `FromStr` validates.
macro_rules! as_text {
    ($type:ident $(, $format:ident)?) => {
        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }

        #[cfg(feature = "openapi")]
        impl utoipa::PartialSchema for $type {
            fn schema() -> utoipa::openapi::RefOr<utoipa::openapi::Schema> {
                use utoipa::openapi::schema;
                schema::ObjectBuilder::new()
                    .schema_type(schema::Type::String)
                    $(.format(Some(schema::SchemaFormat::KnownFormat(schema::KnownFormat::$format))))?
                    .into()
            }
        }

        #[cfg(feature = "openapi")]
        impl utoipa::ToSchema for $type {}
    };
}
