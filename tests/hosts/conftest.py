import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT


def install(source, target):
    options = ("--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", target)
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True)
    return target


@pytest.fixture(scope="session")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    return next(folder.iterdir())


@pytest.fixture(scope="session")
def from_wheel(wheel, tmp_path_factory):
    return install(wheel, tmp_path_factory.mktemp("site"))


@pytest.fixture(scope="session")
def from_git(tmp_path_factory):
    """Install the app from a git repository of the working tree, so ignored files are left out."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    repository = tmp_path_factory.mktemp("repository")
    git = ["git", "-c", "user.name=t", "-c", "user.email=t@invalid", "-C", repository]
    tree = [*git, f"--work-tree={ROOT}"]
    for command in ([*git, "init"], [*tree, "add", "-A"], [*git, "commit", "-m", "tree"]):
        subprocess.run(command, check=True, capture_output=True)
    return install(f"git+{repository.as_uri()}", tmp_path_factory.mktemp("site"))


@pytest.fixture
def outside():
    """Return a function that makes the environment of a project that has the app in `site`."""

    def environment(site, **extra):
        kept = {k: v for k, v in os.environ.items() if k != "DJANGO_SETTINGS_MODULE"}
        return kept | {"PYTHONPATH": str(site), **extra}

    return environment
