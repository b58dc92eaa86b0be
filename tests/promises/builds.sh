# shellcheck shell=bash
# What tests/promises/run builds. `release` is a commit, and `work` its directory under target/promises.
# shellcheck disable=SC2154

# The release's tests that need nothing but its commands.
suites=(bundles conventions faults rad services svccfg svcprop zonecfg zones)

check_out() {
	git -C "$project" cat-file -e "$release^{commit}" 2>/dev/null ||
		{ echo "this clone lacks the commit $release; try git fetch --unshallow" && exit 77; }
	rm -rf "$1" "$1.new" && mkdir -p "$1.new"
	git -C "$project" archive "$release" | tar -xC "$1.new"
	mv "$1.new" "$1"
}

check_out_release() {
	[ -d "$work/source" ] || check_out "$work/source"
}

# Makes $work/bin and $work/tests.
build_release() {
	local build=$work/build suite program
	[ ! -d "$work/bin" ] || return 0
	check_out_release
	mkdir -p "$work/tests" "$work/bin.new"
	(cd "$work/source" && CARGO_TARGET_DIR=$build cargo test --locked --quiet --no-run \
		--message-format json-render-diagnostics "${suites[@]/#/--test=}") >"$work/built.json"
	for suite in "${suites[@]}"; do
		cp "$(grep -o "\"executable\":\"[^\"]*/deps/$suite-[^\"]*" "$work/built.json" | cut -d'"' -f4)" "$work/tests/$suite"
	done
	for program in "$work"/source/bins/*; do cp "$build/debug/${program##*/}" "$work/bin.new"; done
	mv "$work/bin.new" "$work/bin"
}

# release_on_todays_crates DIRECTORY: a copy of the release in which each dependency on one of its crates
# is on today's. Its crates are renamed, so that each is one more program, and its tests try today's.
release_on_todays_crates() {
	local manifest name
	check_out "$1"
	cp "$project/Cargo.lock" "$1"
	sed -i "s|path = \"crates/|path = \"$project/crates/|" "$1/Cargo.toml"
	sed -i 's/^missing_docs = .*/deprecated = "allow"/' "$1/Cargo.toml"
	for manifest in "$1"/crates/*/Cargo.toml; do
		name=$(sed -n 's/^name = "\(.*\)"/\1/p' "$manifest")
		sed -i "s/^name = \"/&released-/" "$manifest"
		printf '\n[dev-dependencies.%s]\nworkspace = true\n' "$name" >>"$manifest"
	done
}

# document TREE TARGET DIRECTORY CARGO-OPTION...: rustdoc's JSON for crates, as cargo-semver-checks makes it.
# Two trees must not share a TARGET, where Cargo would take one's crates for the other's.
document() {
	rm -rf "$2/doc" "$3"
	(cd "$1" && CARGO_TARGET_DIR=$2 RUSTC_BOOTSTRAP=1 \
		RUSTDOCFLAGS='-Z unstable-options --output-format=json --document-private-items --document-hidden-items --cap-lints=allow' \
		cargo doc --locked --quiet --lib --no-deps "${@:4}")
	mkdir "$3" && mv "$2"/doc/*.json "$3"
}
