#!/usr/bin/env bash
# Writes the files of a release: an archive for each platform, the charts, install.yaml and their checksums.
#   VERSION=v1.2.3 IMAGE=registry.example.com/eider:v1.2.3 PLATFORMS=linux/amd64 hack/dist.sh NEW_DIRECTORY
set -euo pipefail
cd "$(dirname "$0")/.."
# shellcheck source=hack/go-env.sh
. hack/go-env.sh
fail() { echo "hack/dist.sh: $*" >&2; exit 1; }
[ $# = 1 ] || fail "usage: hack/dist.sh NEW_DIRECTORY"
destination=$1
export VERSION=${VERSION:-dev}
image=${IMAGE:-eider:$VERSION}
platforms=${PLATFORMS:-linux/amd64 linux/arm64 darwin/amd64 darwin/arm64}

# Helm wants a semantic version, and neither an image tag nor a label can hold its "+".
number='(0|[1-9][0-9]*)'
semantic="^v$number\.$number\.$number(-[0-9A-Za-z]+([.-][0-9A-Za-z]+)*)?$"
[[ $VERSION = dev || $VERSION =~ $semantic ]] || fail "VERSION is $VERSION, but must be like v1.2.3 or v1.2.3-rc.1"
chart_version=${VERSION#v}
[ "$VERSION" != dev ] || chart_version=0.0.0-dev
tagged='^([a-zA-Z0-9][a-zA-Z0-9._:/-]*):([a-zA-Z0-9_][a-zA-Z0-9._-]*)$'
[[ $image =~ $tagged ]] || fail "IMAGE is $image, but must be REPOSITORY:TAG"
repository=${BASH_REMATCH[1]} tag=${BASH_REMATCH[2]}
[ ! -e "$destination" ] || fail "$destination exists already"

hack/tools.sh helm kubectl
PATH=$PWD/bin/tools:$PATH
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
out=$work/out
mkdir "$out"

# The licences of the code that is linked in ask to be shipped with it.
third_party_licenses() {
  local module directory file
  printf '==> Go <==\n'
  # Some distributions keep it beside GOROOT, or apart from it.
  cat "$(go env GOROOT)/LICENSE" 2>/dev/null || echo "See https://go.dev/LICENSE."
  go list -deps -f '{{with .Module}}{{if not .Main}}{{.Path}}@{{.Version}} {{.Dir}}{{end}}{{end}}' ./cmd/... | sort -u |
    while read -r module directory; do
      for file in "$directory"/{LICEN[CS]E,COPYING,NOTICE}*; do
        [ -f "$file" ] || continue
        printf '\n==> %s: %s <==\n' "$module" "${file##*/}"
        cat "$file"
      done
    done
}

write_archive() (
  export GOOS=${1%/*} GOARCH=${1#*/}
  name=eider-$VERSION-$GOOS-$GOARCH
  echo "Building $name.tar.gz." >&2
  go_build_release -o "$work/$name/" ./cmd/...
  cp LICENSE "$work/$name"
  third_party_licenses >"$work/$name/THIRD_PARTY_LICENSES"
  # Unpacked by root, the programs would belong to whoever has the builder's user id there.
  owner=(--uid 0 --gid 0)
  [[ $(tar --version) != *GNU* ]] || owner=(--owner 0 --group 0)
  tar -czf "$out/$name.tar.gz" "${owner[@]}" --numeric-owner -C "$work" "$name"
)

# Sets the one line of the YAML file $1 that has the key $2. The quotes keep a tag such as 1.10 a string.
set_value() {
  [ "$(grep -c "^ *$2: " "$1")" = 1 ] || fail "${1#"$work"/} must have exactly one key named $2"
  sed "s|^\( *$2: \).*|\1\"$3\"|" "$1" >"$work/edited"
  cp "$work/edited" "$1"
}

write_chart() {
  set_value "$1/values.yaml" repository "$repository"
  [ "$tag" = "$VERSION" ] || set_value "$1/values.yaml" tag "$tag"
  cp LICENSE "$1"
  helm package "$1" --version "$chart_version" --app-version "$VERSION" --destination "$out" >/dev/null
}

write_manifest() {
  set_value "$work/config/default/kustomization.yaml" newName "$repository"
  set_value "$work/config/default/kustomization.yaml" newTag "$tag"
  kubectl kustomize "$work/config/default" >"$out/install.yaml"
}

write_checksums() (
  cd "$out"
  files=(*)
  sum=(sha256sum)
  command -v sha256sum >/dev/null || sum=(shasum -a 256)
  "${sum[@]}" "${files[@]}" >SHA256SUMS
)

cp -R charts config "$work"
for chart in "$work"/charts/*; do write_chart "$chart"; done
write_manifest
for platform in $platforms; do write_archive "$platform"; done
write_checksums

mkdir -p "$(dirname "$destination")"
mv "$out" "$destination"
echo "The release $VERSION is in $destination. Its charts and install.yaml run the image $image." >&2
