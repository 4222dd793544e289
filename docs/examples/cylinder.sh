#!/usr/bin/env bash
# Usage: cylinder.sh [COUNT [AROUND]]
# From a scan to the scatter of a cylinder's buckling load, with that many elements around it; docs/tutorial-scan.md
# explains each step. Needs cadkl, gmsh and ccx on the PATH, and NumPy. Writes into the current folder.
set -eu
export LC_ALL=C
count=${1:-20}
around=${2:-48}
here=$(dirname "$(readlink -f "$0")")
cp "$here/cylinder.geo" "$here/cylinder-mesh.geo" "$here/buckle.inp" .

gmsh cylinder.geo -parse_and_exit >gmsh.log 2>&1
"$here/cylinder_scan.py" 1 scan.xyz

cadkl deviation cylinder.step scan.xyz --align --drop-outliers -o deviation.csv -o deviation.vtu
cadkl fit deviation.csv --array deviation --mean 0 -o fit.json -o fit.html

# Gmsh's plane elements become shells, and the nodes of the ends become sets.
gmsh cylinder-mesh.geo -2 -setnumber around "$around" -o gmsh.inp >>gmsh.log 2>&1
awk -F, '{ sub("CPS8", "S8R"); print }
    /^\*/ { nodes = ($0 == "*NODE"); next }
    nodes && $4 < 1e-6 { bottom = bottom $1 "\n" }
    nodes && $4 > 50 - 1e-6 { top = top $1 "\n" }
    END { printf "*NSET, NSET=TOP\n%s*NSET, NSET=ENDS\n%s%s", top, bottom, top }' gmsh.inp >mesh.inp

cadkl sample cylinder.step --fitted fit.json --on buckle.inp --displace --fixed ENDS \
    --count "$count" --seed 1 --whole -o shape.inp -o shapes.vtu

# In kN, for the job $1: the force on the top times the first buckling factor.
buckling_load() {
    rm -f "$1.dat"
    ccx "$1" >ccx.log
    awk 'NF == 3 && !force { force = -$3 } NF == 2 && $1 == 1 { factor = $2 }
        END { if (!(force * factor > 0)) exit 1; printf "%.3f\n", force * factor / 1000 }' "$1.dat"
}

perfect=$(buckling_load buckle)
for ((k = 1; k <= count; k++)); do
    buckling_load "$(printf 'shape_%03d' "$k")"
done >loads.txt

awk -v perfect="$perfect" '{ sum += $1; squares += $1 ^ 2; if (NR == 1 || $1 < least) least = $1 }
    END { mean = sum / NR; spread = NR > 1 ? sqrt((squares - NR * mean ^ 2) / (NR - 1)) : 0
          printf "Classical %.1f kN, perfect %.1f kN; imperfect: mean %.1f kN, deviation %.1f kN, least %.1f kN\n",
              2 * 3.14159265 * 70000 * 0.5 ^ 2 / sqrt(3 * (1 - 0.3 ^ 2)) / 1000, perfect, mean, spread, least }' loads.txt
