#!/bin/sh
# Put the bundle that this file lies in on the user's application menu.
set -eu
bundle=$(cd "$(dirname "$0")" && pwd)
menu="${XDG_DATA_HOME:-$HOME/.local/share}/applications"

# Inside quotes, a desktop entry needs these characters escaped, and then its backslashes again.
program=$(printf '%s' "$bundle/ecgviewer" | sed 's/["`$\\]/\\&/g; s/\\/\\\\/g; s/%/%%/g')

mkdir -p "$menu"
{
    grep -v -e '^Exec=' -e '^Icon=' "$bundle/ecgviewer.desktop"
    printf 'Exec="%s" %%f\nIcon=%s\n' "$program" "$bundle/ecgviewer.png"
} >"$menu/ecgviewer.desktop"
echo "Added $menu/ecgviewer.desktop"
