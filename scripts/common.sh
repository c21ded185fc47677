# shellcheck shell=bash
# What the scripts share: packages and the build. They source this file.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${LIRK_BUILD_DIR:-$root/build}
python=/usr/bin/python3

# Open MPI's settings for containers and small machines.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
export PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe # Its name from Open MPI 5 on.
export PYTHONDONTWRITEBYTECODE=1

# Install the Debian packages that are missing. Whoever has a deal.II of their own manages their
# own packages too.
install_packages() {
  if [[ -n ${DEAL_II_DIR:-} ]]; then
    python=python3
    return
  fi
  if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian. Set DEAL_II_DIR to a deal.II with MPI, Trilinos and p4est." >&2
    exit 1
  fi
  local package missing=() as_root=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *"ok installed" ]] ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  echo "Installing ${missing[*]}"
  ((EUID == 0)) || as_root=(sudo)
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq -o Dpkg::Options::=--force-unsafe-io --no-install-recommends "${missing[@]}" >/dev/null
}

# shellcheck disable=SC2034 # The scripts use it.
build_packages=(g++ cmake ninja-build libdeal.ii-dev libeigen3-dev libopenblas-serial-dev openmpi-bin)
build_packages+=(libnetcdf-dev liblz4-dev liblzma-dev)

# A compiler that reads deal.II's headers takes up to 3 GB.
n_jobs() {
  local cores by_memory
  cores=$(getconf _NPROCESSORS_ONLN)
  by_memory=$(awk '/^MemTotal/ { print int($2 / 3000000) }' /proc/meminfo 2>/dev/null)
  by_memory=${by_memory:-$cores}
  echo $((by_memory < 1 ? 1 : by_memory < cores ? by_memory : cores))
}

configure() {
  local generator=()
  if [[ ! -f $build/CMakeCache.txt ]] && command -v ninja >/dev/null; then
    generator=(-G Ninja)
  fi
  cmake -S "$root" -B "$build" "${generator[@]}" --log-level=WARNING "$@"
}

build_targets() {
  cmake --build "$build" --parallel "$(n_jobs)" --target "$@"
}

run_python() {
  LIRK_BIN=$build/bin "$python" "$@"
}
