# Times the phases of a script, and lists them when it ends. Sourced after install.sh.

phase_times=()

# phase NAME COMMAND...
phase() {
  local name=$1 start=$SECONDS status=0
  shift
  say "$name"
  "$@" || status=$?
  phase_times+=("$(clock $((SECONDS - start)))  $name$([ $status -eq 0 ] || echo ', which failed')")
  return $status
}

clock() { printf '%3d:%02d' $(($1 / 60)) $(($1 % 60)); }

list_phases() {
  [ ${#phase_times[@]} -eq 0 ] || printf '%s\n' "" "${phase_times[@]}" "$(clock $SECONDS)  In all, with installing" >&2
}

trap list_phases EXIT
