#!/bin/sh
# A throw-away Debian machine with its own systemd; see machine.py. Usage: machine.sh FOLDER CGROUP
# It boots for each line of input, and is gone at the end of input.
set -eu
disk=$1 cgroup=$2 root=$1/root

build() {
  mount -t tmpfs -o mode=755 disk "$disk"
  mkdir "$root"
  mount --bind "$root" "$root"
  cd "$root"
  mkdir -p dev home mnt opt proc root run sys tmp var/tmp var/log/journal \
    var/cache/apt/archives/partial var/lib/apt/lists/partial
  chmod 1777 tmp var/tmp
  for link in /bin /sbin /lib*; do [ ! -L "$link" ] || cp -P "$link" .; done
  ln -s /run var/run
  for folder in etc usr var/lib/dpkg; do
    mkdir -p "$folder" "$disk/changes/$folder" "$disk/work/$folder"
    mount -t overlay overlay "$folder" \
      -o "lowerdir=/$folder,upperdir=$disk/changes/$folder,workdir=$disk/work/$folder"
  done

  # None of the host's own programs, services or settings. Only the journal starts at boot.
  for folder in usr/local etc/systemd etc/sysusers.d etc/sudoers.d usr/lib/systemd/system-generators; do
    mkdir -p "$folder"
    mount -t tmpfs -o mode=755 empty "$folder"
  done
  rm -rf usr/lib/systemd/system/*.wants etc/fstab etc/environment etc/pip.conf etc/xdg/pip etc/machine-id
  mkdir -p usr/local/bin etc/systemd/system/sysinit.target.wants
  ln -s /usr/lib/systemd/system/systemd-journald.service \
    /usr/lib/systemd/system/systemd-journal-flush.service etc/systemd/system/sysinit.target.wants
  ln -s /dev/null etc/systemd/system/systemd-journald-audit.socket
  tr -d - </proc/sys/kernel/random/uuid >etc/machine-id
  rm -f etc/hostname etc/hosts
  echo pi >etc/hostname
  echo "127.0.0.1 localhost pi" >etc/hosts
  chgrp systemd-journal var/log/journal
  chmod 2755 var/log/journal
}

boot() {
  cd "$root"
  mount -t proc proc proc
  # The kernel is shared, so its settings and devices are out of reach.
  mount --bind -o ro proc/sys proc/sys
  mount -t sysfs -o ro sysfs sys
  mount -t cgroup2 cgroup2 sys/fs/cgroup
  mount -t tmpfs -o mode=755 run run
  mount -t tmpfs -o mode=755 dev dev
  cp -a /dev/null /dev/zero /dev/full /dev/random /dev/urandom /dev/tty dev
  mkdir dev/pts dev/shm
  # Pseudo-terminals get the group and mode of a USB serial port.
  dialout=$(getent group dialout | cut -d: -f3)
  mount -t devpts -o "newinstance,ptmxmode=666,mode=660,gid=$dialout" devpts dev/pts
  ln -s pts/ptmx dev/ptmx
  pivot_root . mnt
  umount --lazy /mnt
  mount --make-rshared /
  exec env -i container=test setpriv \
    --bounding-set -sys_module,-sys_time,-sys_rawio,-sys_boot,-syslog,-audit_control,-audit_read \
    /usr/lib/systemd/systemd --unit=multi-user.target
}

case ${3:-} in
boot) boot ;;
power)
  echo 0 >"$cgroup/cgroup.procs"
  exec unshare --mount --pid --fork --net --uts --ipc --cgroup sh "$0" "$disk" "$cgroup" boot
  ;;
*)
  build
  echo built
  while read -r _; do sh "$0" "$disk" "$cgroup" power & done
  ;;
esac
