# SPDX-License-Identifier: GPL-3.0-or-later
# Shared by the scripts: installing packages and building. Progress goes to standard error.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${PMSTSK_BUILD:-$root/build}

core_packages=(g++ cmake make ninja-build 'libvolk-dev|libvolk2-dev')
run_packages=(
    "${core_packages[@]}" pybind11-dev python3-dev
    gnuradio gir1.2-gtk-3.0 gnuradio-dev libspdlog-dev libgmp-dev libsoxr-dev
    libboost-dev libboost-date-time-dev libboost-program-options-dev libboost-regex-dev
    libboost-system-dev libboost-thread-dev
    python3-numpy python3-matplotlib python3-tqdm python3-argparse-manpage python3-shtab
    python3-bs4 python3-h5py python3-libiio python3-soundfile python3-tomlkit
)
test_packages=(
    "${run_packages[@]}" libcppunit-dev librandom123-dev python3-pytest python3-hypothesis
    python3-distributed python3-scipy dpkg-dev file git iproute2 iperf3 iputils-ping pkgconf
    pulseaudio libasound2-plugins ngspice gcc-avr avr-libc libsimavr-dev
)

is_installed() {
    local names
    IFS='|' read -ra names <<<"$1"
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "${names[@]}" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# install_packages PACKAGE... For a package that was renamed, give 'NEW|OLD'.
install_packages() {
    if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
        echo "This is not Debian, so nothing is installed for you. If the build fails, install" \
            "your system's equivalents of: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package in "$@"; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing: ${missing[*]}" >&2
    # A broken third-party source fails the update, yet Debian's own lists may be fine.
    "${as_root[@]}" apt-get update -qq >&2 || true
    if ! "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get satisfy -y -qq --no-install-recommends "${missing[@]}" >&2 </dev/null; then
        echo "Could not install them. As root, run: apt-get satisfy ${missing[*]@Q}" >&2
        exit 2
    fi
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1 </dev/null) || {
        echo "$output" >&2
        exit 2
    }
}

# configure FOLDER [CMAKE OPTION...]
configure() {
    local folder=$1 generator=()
    shift
    [[ -f $folder/CMakeCache.txt ]] || ! command -v ninja >/dev/null || generator=(-G Ninja)
    quietly cmake -S "$root" -B "$folder" "${generator[@]}" "$@"
}

# run_tests FOLDER [CTEST OPTION...]. CTest's own summary counts a skip as a pass.
run_tests() {
    local log status=0 all passed skipped
    log=$(mktemp)
    ctest --test-dir "$1" --parallel "$(nproc)" --output-on-failure --no-tests=error \
        --output-log "$log" "${@:2}" || status=$?
    count() { grep -cE "^ *[0-9]+/[0-9]+ Test +#[0-9]+: .*$1" "$log" || true; }
    all=$(count '') passed=$(count ' Passed ') skipped=$(count '\*Skipped ')
    rm "$log"
    ((skipped == 0)) || grep -a '^SKIPPED' "$1/Testing/Temporary/LastTest.log" | sort -u || true
    ((all == 0)) || echo "$passed passed, $((all - passed - skipped)) failed, $skipped skipped"
    return $status
}

# compile FOLDER [BUILD OPTION...]. Each C++ job can take 1 GB, which small boards lack.
compile() {
    local jobs memory
    jobs=$(nproc)
    memory=$(awk '/MemTotal/ { print int($2 / 1200000) }' /proc/meminfo)
    ((jobs <= memory)) || jobs=$((memory > 1 ? memory : 1))
    quietly flock "$1" cmake --build "$1" --parallel "$jobs" "${@:2}"
}

build_product() {
    if [[ ! -f $build/build.ninja && ! -f $build/Makefile ]]; then
        echo "Building in $build; the first time takes a minute or two." >&2
        configure "$build" -DPMSTSK_TESTS=OFF
    fi
    compile "$build"
}

# The built command's first line names GNU Radio's interpreter.
gnuradio_python() {
    sed -n '1s/^#!//p' "$build/bin/pmstsk"
}
