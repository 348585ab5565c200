import os
import stat

import pytest
from psycopg.conninfo import conninfo_to_dict

from apps.core.errors import Refusal
from mtsoffice.data_dir import DataDir


def mode(path):
    return stat.S_IMODE(path.stat().st_mode)


def test_addresses_come_from_the_path_alone(tmp_path, monkeypatch):
    (tmp_path / "link").symlink_to(tmp_path)
    direct = DataDir(tmp_path / "data")
    addresses = (direct.database_url, direct.redis_url)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    indirect = DataDir("link/data")

    assert (indirect.database_url, indirect.redis_url) == addresses
    assert conninfo_to_dict(direct.database_url)["dbname"] == "mtsoffice"
    assert not direct.path.exists()


@pytest.mark.parametrize(("length", "inside"), [(75, True), (76, True), (77, False)])
def test_sockets_stay_in_the_folder_while_their_paths_fit(length, inside):
    data_dir = DataDir("/" + "x" * (length - 1))

    assert data_dir.sockets.is_relative_to(data_dir.path) is inside
    assert len(str(data_dir.database_socket_folder / ".s.PGSQL.5432")) <= 103


def test_folder_and_key_are_private_and_the_key_is_kept(tmp_path):
    data_dir = DataDir(tmp_path / "data")
    data_dir.path.mkdir(mode=0o755)
    with data_dir.claimed():
        key = data_dir.secret_key_file.read_text()
    with data_dir.claimed():
        assert data_dir.secret_key_file.read_text() == key

    assert len(key) >= 50
    assert (mode(data_dir.path), mode(data_dir.secret_key_file)) == (0o700, 0o600)


def test_someone_elses_files_are_left_alone(tmp_path):
    (tmp_path / "notes.txt").touch()
    tmp_path.chmod(0o755)

    with pytest.raises(Refusal, match="not an mtsoffice data folder"), DataDir(tmp_path).claimed():
        pass
    assert (mode(tmp_path), os.listdir(tmp_path)) == (0o755, ["notes.txt"])


@pytest.mark.parametrize("name", ["file", "file/below"])
def test_a_file_in_the_way_is_refused(tmp_path, name):
    (tmp_path / "file").touch()

    with pytest.raises(Refusal, match=r"not a folder|Cannot use"), DataDir(tmp_path / name).claimed():
        pass


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a folder away")
def test_another_users_folder_is_refused(tmp_path):
    folder = tmp_path / "theirs"
    folder.mkdir()
    os.chown(folder, 12345, -1)

    with pytest.raises(Refusal, match="belongs to another user"), DataDir(folder).claimed():
        pass


def test_a_second_claim_is_refused_and_disturbs_nothing(tmp_path):
    data_dir = DataDir(tmp_path / "with space")
    with data_dir.claimed():
        (data_dir.run / "web.pid").touch()
        with pytest.raises(Refusal, match="in use"), data_dir.claimed():
            pass
        assert data_dir.sockets.is_dir()
        assert (data_dir.run / "web.pid").exists()


def test_a_link_planted_as_the_socket_folder_is_refused(tmp_path):
    data_dir = DataDir(tmp_path / "with space")
    data_dir.sockets.symlink_to(tmp_path)
    try:
        with pytest.raises(Refusal, match="not a folder"), data_dir.claimed():
            pass
    finally:
        data_dir.sockets.unlink()
