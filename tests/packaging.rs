//! `cargo install --git URL` works without a package name.

use crate::common::*;

/// Cargo looks for binaries in the packages of all folders but hidden ones, and wants only one.
#[test]
fn no_other_visible_package_has_binaries() {
    let packages = Folder::new().ok(r#"cd "$ROOT"
        find . -name '.?*' -prune -o -name target -prune -o -name Cargo.toml -print | while read -r manifest; do
            source=$(dirname "$manifest")/src
            if grep -qF '[[bin]]' "$manifest" || [ -e "$source/main.rs" ] || [ -e "$source/bin" ]; then echo "$manifest"; fi
        done"#);
    assert_eq!(packages, "./Cargo.toml\n");
}
