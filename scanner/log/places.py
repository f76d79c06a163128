"""What can be told of a log's path without opening the file."""

import os
import re
import shlex
import stat
import sys
from pathlib import Path

from scanner.errors import InputError

_MOUNT_TABLE = Path("/proc/self/mounts")
_NETWORK_FILE_SYSTEMS = frozenset(
    {"afs", "beegfs", "ceph", "cifs", "gfs2", "gpfs", "lustre", "nfs", "nfs4", "ocfs2", "panfs"}
    | {"smb3", "smbfs", "fuse.ceph-fuse", "fuse.gcsfuse", "fuse.glusterfs", "fuse.rclone"}
    | {"fuse.s3fs", "fuse.sshfs"}
)


class Place:
    """Where a log is. Messages use `name`, as the user gave it; `file` has links resolved."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.name = os.fspath(path)
        if not self.name or "\0" in self.name:
            raise InputError(f"{self.name!r} cannot be the name of a log")
        self.file = Path(os.path.realpath(self.name))

    @property
    def resume_command(self) -> str:
        argument = f"./{self.name}" if self.name.startswith("-") else self.name
        return f"scanner resume {shlex.quote(argument)}"

    def require_folder(self) -> None:
        try:
            self.file.parent.stat()
        except FileNotFoundError:
            raise InputError(f"{self.name}: the folder {self.file.parent} does not exist") from None
        except OSError as error:
            raise InputError(f"{self.name}: {describe(error)}") from error

    def require_readable_file(self) -> None:
        self.require_folder()
        try:
            status = self.file.stat()
        except FileNotFoundError:
            raise InputError(f"{self.name} does not exist") from None
        except OSError as error:
            raise InputError(f"cannot read {self.name}: {describe(error)}") from error
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{self.name} is a directory, not a log")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{self.name} is not a regular file, so it cannot be a log")
        if not os.access(self.file, os.R_OK):
            raise InputError(f"cannot read {self.name}: permission denied")
        if status.st_size == 0:
            raise InputError(f"{self.name} is an empty file, not a log")

    def network_file_system(self) -> str | None:
        """Its name, if the log is known to be on one. SQLite's WAL needs shared memory."""
        if sys.platform == "win32" and self.file.drive.startswith("\\\\"):
            return "a Windows share"
        try:
            mounts = os.fsdecode(_MOUNT_TABLE.read_bytes()).split("\n")
        except OSError:
            return None
        systems = {}
        for mount in filter(None, mounts):
            _, escaped, system, *_ = mount.split(" ")
            point = re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), escaped)
            systems[Path(point)] = system
        nearest = next((systems[up] for up in self.file.parents if up in systems), None)
        return nearest if nearest in _NETWORK_FILE_SYSTEMS else None


def describe(error: OSError) -> str:
    text = error.strerror or str(error)
    return text[:1].lower() + text[1:]
