# shellcheck shell=bash disable=SC2034
# What .ci/binary and .ci/wheel share: the target, the Cargo profile, and the tools that cross-compile.

host=$(rustc --print host-tuple)
target=${1:-$host}
profile=${PROFILE:-release}
# The oldest macOS that the artefacts start on. Zig would otherwise choose a recent one.
export MACOSX_DEPLOYMENT_TARGET=${MACOSX_DEPLOYMENT_TARGET:-11.0}

if [ ! -d "$(rustc --print target-libdir --target "$target")" ]; then
    echo "Rust has no standard library for $target. Try \`rustup target add $target\`." >&2
    exit 1
fi

# Zig compiles the dependencies' C and links, for another system or for an older glibc than this one's.
install_tools() {
    python3 -m venv target/ci-release
    export PATH="$PWD/target/ci-release/bin:$PATH"
    pip install --quiet --requirement .ci/release.txt
}
