# shellcheck shell=bash
# Sourced by the project's scripts: installs what is missing, and builds. All it says goes to standard error.

ROOT=$(dirname "$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")")
if [[ -w $ROOT/build || (! -e $ROOT/build && -w $ROOT) ]]; then
    BUILD=$ROOT/build
else # another user's checkout
    BUILD=${XDG_CACHE_HOME:-${HOME:-/}/.cache}/cadkl/build-$(cksum <<<"$ROOT" | cut -d ' ' -f 1)
fi
BUILD=$(readlink -m "${CADKL_BUILD:-$BUILD}")
# Packages that could not be installed lie here, unpacked.
UNPACKED=$BUILD/packages

say() {
    printf 'cadkl: %s\n' "$*" >&2
}

die() {
    say "error: $*"
    exit 1
}

require_folder() {
    if ! mkdir -p "$1" 2>/dev/null || [[ ! -w $1 ]]; then
        die "cannot write to $1; name another build folder in CADKL_BUILD"
    fi
}

# Prints a line "PACKAGE [RUNTIME]" for each need of the given groups that nothing meets.
missing_packages() {
    {
        dpkg-query --show --showformat='${db:Status-Status} ${Package}\n'
        [[ ! -f $UNPACKED/list ]] || sed 's/^/installed /' "$UNPACKED/list"
    } | awk -v groups=" $* " '
        FNR == NR { if ($1 == "installed") present[$2] = 1; next }
        $1 != "" && index(groups, " " $1 " ") {
            for (i = split($2, names, "|"); i > 0; i--) if (names[i] in present) next
            if (!listed[names[1]]++) print names[1], $3
        }' - "$ROOT/tools/packages.txt"
}

may_install() {
    ((EUID == 0)) && return
    command -v sudo >/dev/null || return
    sudo -n env true &>/dev/null && return
    # A password is asked for only where someone can type it and it is likely to help.
    [[ -t 2 && " $(id -nG) " =~ \ (sudo|admin|wheel)\  ]] && sudo -v
}

system_apt() {
    local apt=(apt-get -qq --yes --no-remove --no-install-recommends -o DPkg::Lock::Timeout=600 -o Dpkg::Use-Pty=0)
    if ((EUID == 0)); then
        DEBIAN_FRONTEND=noninteractive "${apt[@]}" "$@"
    else
        sudo env DEBIAN_FRONTEND=noninteractive "${apt[@]}" "$@"
    fi
}

# Installs those of the missing packages that displace nothing; of the others, their runtime.
install_packages() {
    local package runtime wanted=()
    mapfile -t wanted < <(missing_packages "$@" | cut -d ' ' -f 1)
    say "installing ${wanted[*]}"
    system_apt update || say "some package lists could not be updated; going on with those at hand"
    if ! system_apt --simulate install "${wanted[@]}" &>/dev/null; then
        wanted=()
        while read -r package runtime; do
            if system_apt --simulate install "${wanted[@]}" "$package" &>/dev/null; then
                wanted+=("$package")
            elif [[ $runtime ]]; then
                wanted+=("$runtime")
            fi
        done < <(missing_packages "$@")
    fi
    system_apt install "${wanted[@]}" >"$BUILD/install.log" || say "apt-get failed; see $BUILD/install.log"
}

# Sees the system's installed packages, but keeps lists and downloads of its own.
private_apt() {
    apt-get -qq --yes --no-install-recommends -o Debug::NoLocking=1 -o Dir::State::Lists="$UNPACKED/apt/lists" \
        -o Dir::Cache="$UNPACKED/apt/cache" "$@"
}

# Links, pkg-config files and linker scripts name places under /usr. Each is pointed at the file that exists.
mend_unpacked_paths() {
    local link target file
    while IFS= read -r -d '' link; do
        target=$(readlink "$link")
        [[ $target == /* ]] || target=$(realpath -ms "$(dirname "${link#"$UNPACKED"}")/$target")
        if [[ -e $UNPACKED$target ]]; then
            ln -sfn "$UNPACKED$target" "$link"
        elif [[ -e $target ]]; then
            ln -sfn "$target" "$link"
        fi
    done < <(find "$UNPACKED" -xtype l -print0)
    find "$UNPACKED" -type f -name '*.pc' -exec sed -i -E "s#(=| -[IL])/usr#\1${UNPACKED// /\\\\ }/usr#g" {} +
    for file in "$UNPACKED"/usr/lib/*/libc.so "$UNPACKED"/usr/lib/*/libm.so; do
        [[ ! -f $file ]] || sed -i -E 's#/usr/lib/[^/ ]+/([^/ ]+\.a)#\1#g' "$file"
    done
    # An unpacked compiler looks beside itself for the parts that the system has already.
    [[ ! -d $UNPACKED/usr/lib/gcc || ! -d /usr/lib/gcc ]] || cp -rsn /usr/lib/gcc "$UNPACKED/usr/lib/" || true
}

unpack_packages() {
    local package runtime archive whole=() alone=() archives=$UNPACKED/apt/cache/archives
    while read -r package runtime; do
        whole+=("${runtime:-$package}")
        [[ ! $runtime ]] || alone+=("$package")
    done < <(missing_packages build)
    local names
    names=$(missing_packages build | cut -d ' ' -f 1)
    say "cannot install ${names//$'\n'/ }; unpacking into $UNPACKED, which changes nothing else"
    mkdir -p "$UNPACKED/apt/lists/partial" "$archives/partial"
    private_apt update || true
    private_apt --download-only install "${whole[@]}" || die "cannot download the packages; is the network up?"
    ((${#alone[@]} == 0)) || (cd "$archives" && private_apt download "${alone[@]}") ||
        die "cannot download ${alone[*]}; is the network up?"
    for archive in "$archives"/*.deb; do
        dpkg-deb --extract "$archive" "$UNPACKED" || die "cannot unpack $archive"
    done
    rm -rf "$UNPACKED/apt"
    mend_unpacked_paths
    rm -f "$BUILD/CMakeCache.txt"
    echo "$names" >>"$UNPACKED/list"
}

# Arguments: groups of tools/packages.txt. Elsewhere than on Debian, the packages are the user's to provide.
require_packages() {
    command -v dpkg-query >/dev/null || return 0
    [[ $(missing_packages "$@") ]] || return 0
    require_folder "$BUILD"
    if may_install; then install_packages "$@"; fi
    [[ ! $(missing_packages build) ]] || unpack_packages
    local missing
    missing=$(missing_packages "$@" | cut -d ' ' -f 1 | xargs)
    [[ ! $missing ]] || die "cannot install $missing; ask an administrator to"
} </dev/null >&2

# Lets the compiler and the build tools find what is unpacked. What they build finds it by its run path.
use_unpacked_packages() {
    [[ -f $UNPACKED/list ]] || return 0
    local triplet folder
    triplet=$(basename "$(dirname "$(ldd /bin/sh | grep -o '/[^ ]*/libc\.so')")")
    export PATH=$PATH:$UNPACKED/usr/bin
    export PKG_CONFIG_PATH=$UNPACKED/usr/lib/$triplet/pkgconfig:$UNPACKED/usr/share/pkgconfig
    local includes="-idirafter '$UNPACKED/usr/include/$triplet' -idirafter '$UNPACKED/usr/include'"
    # Unlike the newer kind of run path, the older also serves the libraries' own dependencies.
    export CFLAGS=$includes CXXFLAGS=$includes LDFLAGS=-Wl,--disable-new-dtags
    for folder in "$UNPACKED"/{usr/,}lib/"$triplet"; do
        LDFLAGS+=" '-B$folder' '-Wl,-rpath,$folder'"
        export LD_LIBRARY_PATH=${LD_LIBRARY_PATH:+$LD_LIBRARY_PATH:}$folder
    done
}

# A cache that names other folders has come along with a moved or copied checkout.
is_configured() {
    grep -qsxF "CMAKE_HOME_DIRECTORY:INTERNAL=$ROOT" "$1/CMakeCache.txt" &&
        grep -qsxF "CMAKE_CACHEFILE_DIR:INTERNAL=$1" "$1/CMakeCache.txt" &&
        [[ -f $1/build.ninja || -f $1/Makefile ]]
}

# Passes on warnings and errors. The steps become one line on a terminal, and nothing elsewhere.
condense_build_output() {
    local line erase=
    while IFS= read -r line; do
        case $line in
        \[*\]\ Building* | \[*\]\ Linking*)
            if [[ -t 1 ]]; then
                erase=$'\r\033[K'
                printf '%scadkl: building %s]' "$erase" "${line%%]*}"
            fi
            ;;
        \[*\]\ * | 'ninja: no work'* | '-- '*) ;;
        *) printf '%s%s\n' "$erase" "$line" ;;
        esac
    done
    printf %s "$erase"
}

# Arguments: the build folder, the target, and options for CMake. Silent where there is nothing to do.
build() (
    folder=$1 target=$2
    shift 2
    require_folder "$folder"
    exec 9<"$folder" </dev/null >&2
    flock 9
    use_unpacked_packages
    if ! is_configured "$folder"; then
        say "building in $folder"
        rm -rf "$folder/CMakeCache.txt" "$folder/CMakeFiles" "$folder/build.ninja" "$folder/Makefile"
        set -- -G Ninja -DCMAKE_PREFIX_PATH="$UNPACKED/usr" "$@"
    fi
    if (($#)) && ! cmake -S "$ROOT" -B "$folder" "$@" >"$folder/configure.log" 2>&1; then
        cat "$folder/configure.log"
        die "CMake failed"
    fi
    set -o pipefail
    cmake --build "$folder" --target "$target" --parallel "${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}" 9<&- 2>&1 |
        condense_build_output || die "the build failed"
)
