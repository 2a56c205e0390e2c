#!/usr/bin/env bash
# Build for other machines on x86-64 Debian 12, in build/cross. See doc/platforms.rst.
#
#   scripts/cross_check.sh aarch64 [pytest arguments]   build, and test under qemu-user
#   scripts/cross_check.sh windows                      compile and link with MinGW
set -euo pipefail
cd "$(dirname "$0")/.."

target=${1:-}
work=$PWD/build/cross/$target
python=$PWD/.venv/bin/python
kernel_tests=(
    tests/problem tests/test_prox.py tests/solvers/test_working_set.py tests/released
    --ignore tests/problem/test_linear_programme.py  # qemu-user cannot start a worker
)

copy_sources() {
    mkdir -p "$work/tree"
    git ls-files -z | xargs -0 cp --parents --preserve=timestamps -t "$work/tree"
    "$python" -m pip install --quiet setuptools Cython
}

aarch64() {
    local root=$work/root
    [ -d "$root" ] || mmdebstrap --quiet --variant=extract --architectures=arm64 \
        --include=python3,libpython3-dev,libstdc++6 bookworm "$root"
    [ -d "$work/site" ] || "$python" -m pip install --quiet --target "$work/site" \
        --python-version 3.11 --only-binary :all: \
        --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64 \
        scikit-learn narwhals qdldl pytest pytest-xdist cvxpy pandas hypothesis
    cd "$work/tree"
    CC=aarch64-linux-gnu-gcc LDSHARED="aarch64-linux-gnu-gcc -shared" \
        CFLAGS="-DNDEBUG -fwrapv -I$root/usr/include/python3.11 -idirafter $root/usr/include" \
        SETUPTOOLS_EXT_SUFFIX=.cpython-311-aarch64-linux-gnu.so \
        "$python" setup.py --quiet build_ext --inplace
    [ $# -gt 0 ] || set -- "${kernel_tests[@]}"
    PYTHONHOME=$root/usr PYTHONPATH=$work/site OPENBLAS_NUM_THREADS=1 \
        qemu-aarch64 -cpu cortex-a72 -L "$root" "$root/usr/bin/python3.11" -m pytest -q "$@"
}

# Windows has a 32-bit long, so narrowing to it, or mixing its pointers up, is an error.
windows() {
    local root=$work/root
    [ -d "$root" ] || micromamba create --yes --quiet --prefix "$root" --platform win-64 \
        --no-deps --channel conda-forge python=3.11
    cd "$work/tree"
    "$python" setup.py --version > /dev/null  # writes the C files
    local simd=sklearn_sparseopt/_linalg/simd
    local compile=(
        x86_64-w64-mingw32-gcc -O1 -DMS_WIN64 -isystem "$root/include" "-I$simd"
        -Wconversion -Wno-sign-conversion -Werror=incompatible-pointer-types
        -Werror=overflow -Werror=shift-count-overflow -Werror=pointer-to-int-cast
        -Werror=int-to-pointer-cast
    )
    "${compile[@]}" -c "$simd"/*.c
    find build/cython -name '*.c' -print0 | LC_ALL=C xargs -0 -P "$(nproc)" -I{} \
        "${compile[@]}" -shared {} ./*.o "$root/python311.dll" -o {}.pyd 2> "$work/log" \
        || { grep ' error: ' "$work/log"; exit 1; }
    if grep -E "to '(long|long unsigned) int' (may )?change" "$work/log"; then exit 1; fi
    echo "Linked $(find build/cython -name '*.pyd' | wc -l) modules."
}

case $target in
    aarch64 | windows) shift; copy_sources; "$target" "$@" ;;
    *) sed -n '2,5s/^# \?//p' "$0" >&2; exit 2 ;;
esac
