# Ends a gateway's servers once its input ends, which the kernel sees to when the gateway dies.
# ProcessWatchdog starts it, with these variables:
#
#   GATEWAY  what the marker variable of each of the gateway's servers begins with
#   TABLE    "proc" to read /proc, or "ps" where there is none
#   SCRIPT   this text
#
# Each line of input lists the processes known so far as PID@START, and replaces the line before.
# The start time tells a process from a later one with the same id.

trap '' HUP INT QUIT TERM TSTP

# Prints "process PID PARENT STATE START" for each process, and "marked PID" for each with the marker.
table() {
  if [ "$TABLE" = proc ]; then
    cat /proc/[0-9]*/stat | awk '{ pid = $1; sub(/.*\) /, ""); print "process", pid, $2, $1, $20 }'
    grep -l "TRANSOM_PROCESS=$GATEWAY" /proc/[0-9]*/environ | awk -F/ '{ print "marked", $3 }'
  else
    ps axeww -o pid= -o ppid= -o state= -o lstart= -o command= | awk '
      { print "process", $1, $2, $3, $8 "-" ($6 + 0) "-" $7 }
      index($0, " TRANSOM_PROCESS=" ENVIRON["GATEWAY"]) { print "marked", $1 }'
  fi
}

# Sets $known to those of them that still run, the marked ones, and all their descendants.
# Fails if there are none.
find_processes() {
  known=$({ echo "known $known"; table; } | awk '
    $1 == "known" { for (i = 2; i <= NF; i++) known[$i] = 1 }
    $1 == "marked" { ours[$2] = 1 }
    $1 == "process" && $4 !~ /^Z/ {
      parent[$2] = $3
      id[$2] = $2 "@" $5
      if (id[$2] in known) ours[$2] = 1
    }
    END {
      do {
        grown = 0
        for (pid in parent) if (!(pid in ours) && (parent[pid] in ours)) ours[pid] = grown = 1
      } while (grown)
      for (pid in ours) if (pid in id) printf "%s ", id[pid]
    }')
  [ -n "$known" ]
}

signal() {
  find_processes || exit 0
  for process in $known; do
    kill -s "$1" "${process%@*}"
  done
}

# The servers' input has ended too, so the steps and their times are those of ProcessTree.
watch() {
  known=
  while read -r line; do
    known=$line
  done
  find_processes || exit 0
  sleep 0.5
  signal TERM
  sleep 1
  # A process may have started another since it was found.
  for _ in 1 2 3 4 5; do
    signal KILL
    sleep 0.1
  done
}

# Leaves the gateway's process group, so that a SIGKILL for all of that spares the watchdog.
if [ "${1:-}" = detached ]; then
  watch
elif [ "$TABLE" = proc ] && command -v setsid; then
  exec setsid /bin/sh -c 'eval "$SCRIPT"' "$0" detached
else
  # macOS has no setsid, but its shell is bash, which gives each job a group of its own.
  [ -z "${BASH_VERSION:-}" ] || set -m
  exec 3<&0
  watch <&3 &
  wait
fi
