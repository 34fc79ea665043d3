"""Builds the C library into the package. That needs the .NET SDK and a C compiler; the wheel then needs neither."""

import shutil
import subprocess
import sysconfig
from pathlib import Path
from xml.etree import ElementTree

from setuptools import setup
from setuptools.command.build_py import build_py
from setuptools.errors import ExecError

REPOSITORY = Path(__file__).resolve().parent.parent


class BuildWithLibrary(build_py):
    def run(self) -> None:
        super().run()
        if shutil.which("dotnet") is None:
            raise ExecError("building mlic needs the .NET 10 SDK, and there is no 'dotnet' on the PATH")
        package = Path("mlic" if self.editable_mode else f"{self.build_lib}/mlic")
        subprocess.run(["dotnet", "publish", REPOSITORY / "src" / "C", "--output", package.resolve() / "native"], check=True)


setup(
    version=ElementTree.parse(REPOSITORY / "Directory.Build.props").findtext(".//Version", ""),
    cmdclass={"build_py": BuildWithLibrary},
    # The library is for one platform, and for any Python.
    options={"bdist_wheel": {"plat_name": sysconfig.get_platform()}},
)
