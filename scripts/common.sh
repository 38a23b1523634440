# SPDX-License-Identifier: GPL-3.0-or-later
# Shared by the scripts: installing packages and building. Progress goes to standard error.
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build=${PMSTSK_BUILD:-$root/build}

# The active conda environment, if it has GNU Radio. It then takes the place of Debian's packages.
conda=
[[ ! -d ${CONDA_PREFIX:-}/conda-meta || ! -d $CONDA_PREFIX/lib/cmake/gnuradio ]] || conda=$CONDA_PREFIX

core_packages=(g++ cmake make ninja-build 'libvolk-dev|libvolk2-dev')
run_packages=(
    "${core_packages[@]}" pybind11-dev python3-dev
    gnuradio gir1.2-gtk-3.0 gnuradio-dev libspdlog-dev libgmp-dev libsoxr-dev libfast-float-dev
    libboost-dev libboost-date-time-dev libboost-program-options-dev libboost-regex-dev
    libboost-system-dev libboost-thread-dev
    python3-numpy python3-matplotlib python3-tqdm python3-argparse-manpage
    python3-bs4 python3-h5py python3-libiio python3-soundfile python3-tomli python3-tomlkit
)
# Ubuntu 22.04 has no shtab, which only writes the shell completions.
grep -qs '^UBUNTU_CODENAME=jammy' /etc/os-release || run_packages+=(python3-shtab)
test_packages=(
    "${run_packages[@]}" libcppunit-dev librandom123-dev python3-pytest python3-hypothesis
    python3-distributed python3-scipy dpkg-dev file git iproute2 iperf3 iputils-ping pkgconf
    pulseaudio libasound2-plugins ngspice gcc-avr avr-libc libsimavr-dev
)

fail() {
    echo "$*" >&2
    exit 2
}

cores() { nproc 2>/dev/null || sysctl -n hw.ncpu; }

is_installed() {
    local names
    IFS='|' read -ra names <<<"$1"
    [[ $(dpkg-query -W -f '${db:Status-Status}\n' "${names[@]}" 2>/dev/null) =~ (^|$'\n')installed ]]
}

# install_packages PACKAGE... For a package that was renamed, give 'NEW|OLD'.
install_packages() {
    [[ ! $conda ]] || fail "$0 uses Debian's packages. Deactivate the conda environment first."
    if ! command -v dpkg-query >/dev/null || ! command -v apt-get >/dev/null; then
        echo "This is not Debian, so nothing is installed for you. If the build fails, use conda" \
            "as docs/install.md says, or install your system's equivalents of: $*" >&2
        return
    fi
    local package missing=() as_root=()
    for package in "$@"; do
        is_installed "$package" || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing: ${missing[*]}" >&2
    local alone=(flock "$root/scripts") # another script may be installing too
    # A broken third-party source fails the update, yet Debian's own lists may be fine.
    "${alone[@]}" "${as_root[@]}" apt-get update -qq >&2 || true
    if ! "${alone[@]}" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get satisfy -y -qq --no-install-recommends "${missing[@]}" >&2 </dev/null; then
        fail "Could not install them. As root, run: apt-get satisfy ${missing[*]@Q}." \
            "Without root, use conda as docs/install.md says."
    fi
}

# Installing into a user's environment could change the versions of their other packages, so this
# only names what is missing. An argument is the heading in environment.yml at which to stop.
check_conda_packages() {
    local name missing= listed='/^dependencies:/,$s/^  - \([^ ]*\).*/\1/p'
    for name in $(sed -n -e "${1:+/# $1/q}" -e "$listed" "$root/environment.yml"); do
        compgen -G "$conda/conda-meta/$name-[0-9]*.json" >/dev/null || missing+=" $name"
    done
    [[ ! $missing ]] || echo "This conda environment lacks$missing. If anything fails, run:" \
        "conda env update --prefix '$conda' --file '$root/environment.yml'" >&2
}

# A build belongs to the GNU Radio that it was made for: the system's, or one environment's.
check_build_folder() {
    local built_in
    [[ -f $build/CMakeCache.txt ]] || return 0
    built_in=$(sed -n 's|^Gnuradio_DIR:PATH=\(.*\)/lib/cmake/gnuradio$|\1|p' "$build/CMakeCache.txt")
    if [[ $conda && ! $conda -ef $built_in ]]; then
        echo "$build was made for another GNU Radio, so it is built again." >&2
        rm -rf "$build"/{CMakeCache.txt,CMakeFiles,build.ninja,Makefile}
    elif [[ ! $conda && $built_in && -d $built_in/conda-meta ]]; then
        fail "$build was made in the conda environment $built_in. Activate that, or remove the folder."
    fi
}

# prepare run|test: sees to what the product needs to run, or its tests too.
prepare() {
    check_build_folder
    case $1${conda:+,conda} in
    run) install_packages "${run_packages[@]}" ;;
    test) install_packages "${test_packages[@]}" ;;
    run,conda) check_conda_packages 'To test' ;;
    test,conda) check_conda_packages ;;
    esac
}

# Shows a command's output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1 </dev/null) || {
        echo "$output" >&2
        exit 2
    }
}

# check_out_into REPOSITORY: gives it the tracked files, with their uncommitted changes. A checkout
# leaves unchanged files as they are, so a build that was kept there has little to do.
check_out_into() {
    local state
    git -C "$root" update-index -q --refresh # or a file that was only touched fails the next line
    state=$(git -C "$root" stash create)
    git -C "$1" fetch --quiet --depth 1 "$root" "${state:-HEAD}"
    git -C "$1" checkout --quiet --force FETCH_HEAD
}

# configure FOLDER [CMAKE OPTION...]
configure() {
    local folder=$1 generator=
    shift
    [[ -f $folder/CMakeCache.txt ]] || ! command -v ninja >/dev/null || generator=-GNinja
    quietly cmake -S "$root" -B "$folder" $generator "$@"
}

# run_tests FOLDER [CTEST OPTION...]. CTest's own summary counts a skip as a pass.
run_tests() {
    local log status=0 all passed skipped
    log=$(mktemp)
    ctest --test-dir "$1" --parallel "$(cores)" --output-on-failure --no-tests=error \
        --output-log "$log" "${@:2}" || status=$?
    count() { grep -cE "^ *[0-9]+/[0-9]+ Test +#[0-9]+: .*$1" "$log" || true; }
    all=$(count '') passed=$(count ' Passed ') skipped=$(count '\*Skipped ')
    rm "$log"
    ((skipped == 0)) || grep -a '^SKIPPED' "$1/Testing/Temporary/LastTest.log" | sort -u || true
    ((all == 0)) || echo "$passed passed, $((all - passed - skipped)) failed, $skipped skipped"
    return $status
}

# compile FOLDER [BUILD OPTION...]
compile() {
    local IFS=';'
    quietly cmake "-DFOLDER=$1" "-DCORES=$(cores)" "-DOPTIONS=${*:2}" -P "$root/cmake/Compile.cmake"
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
