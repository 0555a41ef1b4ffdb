//! A read group that the user gives.

use std::str::FromStr;

#[derive(Clone)]
pub struct ReadGroup {
    /// Its line of the header, with the line's end.
    pub line: String,
    pub id: String,
}

impl FromStr for ReadGroup {
    type Err = String;

    /// Reads a line such as `@RG\tID:a\tSM:b`, with tabs or with `\t`.
    fn from_str(text: &str) -> Result<Self, String> {
        let line = text.replace("\\t", "\t");
        let fields = line.strip_prefix("@RG\t").ok_or("it must start with @RG and a tab or \\t")?;
        let mut tags = Vec::new();
        for field in fields.split('\t') {
            match field.as_bytes() {
                _ if field.contains(char::is_control) => {
                    return Err("it holds a control character".into());
                }
                [first, second, b':', _, ..]
                    if first.is_ascii_alphabetic() && second.is_ascii_alphanumeric() => {}
                _ => return Err(format!("`{field}` is not of the form XX:value")),
            }
            if tags.contains(&&field[..2]) {
                return Err(format!("it has {} twice", &field[..2]));
            }
            tags.push(&field[..2]);
        }
        let id = fields
            .split('\t')
            .find_map(|field| field.strip_prefix("ID:"))
            .ok_or("it needs an ID")?;
        Ok(Self { id: id.to_owned(), line: format!("{line}\n") })
    }
}
