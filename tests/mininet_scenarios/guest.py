"""Runs a command in the lab's namespaces on Debian's kernel, in a QEMU virtual machine.

The guest has no disk and no network device. It sees this machine's files read-only over 9p,
under an overlay in memory, so it runs the same programs and can change none of them.

The processor is emulated, which needs nothing of the machine. While the guest is busy, its
clock counts instructions. A slow machine therefore makes a run longer, but does not make the
timers of the controller, of bonds or of the tests run out.
"""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from mininet_scenarios.programs import run, search_path

KERNEL = Path(__file__).parents[2] / ".kernel_cache"  # filled by scripts/fetch-kernel
REPORTS = 3  # the command's descriptor that leads out of the guest

_QEMU = f"qemu-system-{platform.machine()}"
_BOARDS = {
    "x86_64": (["-machine", "q35"], "ttyS0"),
    "aarch64": (["-machine", "virt", "-cpu", "cortex-a57"], "ttyAMA0"),
}
# What it takes to reach the machine's files. The kernel loads other modules from there.
_BOOT_MODULES = ("virtio_pci", "virtio_console", "9pnet_virtio", "9p", "overlay")
_INHERITED = ("CI", "HOME", "LANG", "PYTHONPATH")

_INIT = """#!/busybox sh
set -e
/busybox mkdir -p /bin /machine /memory /new
/busybox --install -s /bin
for module in /modules/*; do insmod $module; done
mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 machine /machine
mount -t tmpfs memory /memory
mkdir /memory/upper /memory/work
mount -t overlay -o lowerdir=/machine,upperdir=/memory/upper,workdir=/memory/work root /new
mount -t proc proc /new/proc
mount -t sysfs sys /new/sys
mount -t devtmpfs dev /new/dev
mkdir /new/dev/pts
mount -t devpts pts /new/dev/pts
cp /busybox /command /new/dev
exec switch_root /new /bin/sh /dev/command
"""
_COMMAND = """export PATH={path}
mkdir -p /lib/modules
mount --bind {modules} /lib/modules
modprobe --all openvswitch tun
cd {folder}
# Open vSwitch 3.1 gets no packets from the kernel if it starts just after the boot.
unshare --time --monotonic 60 --fork {command} {reports}>$(echo /dev/vport*)
/dev/busybox poweroff -f
"""
_ISOLATE = f"""import sys
from mininet_scenarios import namespaces
namespaces.spawn(sys.argv[1:], pass_fds=[{REPORTS}]).wait()
"""


def lack():
    """What keeps a guest from booting here, if anything does."""
    if platform.machine() not in _BOARDS:
        return f"there is no guest for {platform.machine()}"
    for program in (_QEMU, "busybox", "modprobe"):
        if not _find(program):
            return f"{program} is not installed"
    return None if (KERNEL / "vmlinuz").exists() else f"there is no kernel in {KERNEL}"


def spawn(command, variables, folder, reports, console):
    """Boot, run `command` in `folder`, and power off. Killing the returned process ends it all.

    What the command writes to `REPORTS` comes out of the descriptor `reports`. Its output and
    the kernel's go to the file `console`.
    """
    inherited = {name: os.environ[name] for name in _INHERITED if name in os.environ}
    settings = [f"{name}={value}" for name, value in {**inherited, **variables}.items()]
    script = _COMMAND.format(
        path=shlex.quote(search_path()),
        modules=shlex.quote(str(KERNEL / "lib/modules")),
        folder=shlex.quote(str(folder)),
        command=shlex.join(["env", *settings, sys.executable, "-c", _ISOLATE, *command]),
        reports=REPORTS,
    )
    board, terminal = _BOARDS[platform.machine()]
    share = "local,path=/,mount_tag=machine,security_model=none,readonly=on,multidevs=remap"
    with tempfile.TemporaryFile() as initrd:
        _write_initrd(script, initrd)
        return subprocess.Popen(
            [
                *("setpriv", "--pdeathsig", "KILL", "nice", _find(_QEMU), *board),
                *("-accel", "tcg", "-icount", "shift=0", "-m", "2G"),
                *("-nodefaults", "-nic", "none", "-display", "none", "-no-reboot"),
                *("-kernel", KERNEL / "vmlinuz", "-initrd", f"/dev/fd/{initrd.fileno()}"),
                *("-append", f"console={terminal} quiet panic=-1 mitigations=off"),
                *("-serial", "stdio", "-virtfs", share),
                *("-chardev", f"file,id=reports,path=/dev/fd/{reports}"),
                *("-device", "virtio-serial-pci", "-device", "virtserialport,chardev=reports"),
            ],
            pass_fds=[initrd.fileno(), reports],
            stdin=subprocess.DEVNULL,
            stdout=console,
            stderr=console,
        )


def _write_initrd(script, archive):
    [release] = (KERNEL / "lib/modules").iterdir()
    query = ["--dirname", KERNEL, "--set-version", release.name, "--show-depends", "--all"]
    steps = [line.split() for line in run(_find("modprobe"), *query, *_BOOT_MODULES).splitlines()]
    modules = dict.fromkeys(Path(step[1]) for step in steps if step[0] == "insmod")
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)
        (root / "modules").mkdir()
        for place, module in enumerate(modules):
            shutil.copy(module, root / f"modules/{place:02}-{module.name}")
        shutil.copy(_find("busybox"), root)
        (root / "command").write_text(script)
        (root / "init").write_text(_INIT)
        (root / "init").chmod(0o755)
        files = "".join(f"{path.relative_to(root)}\n" for path in sorted(root.rglob("*")))
        pack = [_find("busybox"), "cpio", "-o", "-H", "newc"]
        subprocess.run(pack, input=files.encode(), cwd=root, stdout=archive, check=True)


def _find(program):
    return shutil.which(program, path=search_path())
