import ssl
from pathlib import Path

import pytest
from celery import Celery
from django.core.exceptions import ImproperlyConfigured

from flagfix.lib import environment

NAME = "SOME_SETTING"


@pytest.mark.parametrize(
    ("read", "value", "remedy"),
    [
        (lambda name: environment.whole_number(name, 1), "-3", "a whole number"),
        (environment.url, "fix.example.org", "http:// or https://"),
        (environment.time_zone, "../Kyiv", "Europe/Kyiv"),
        (environment.quiet_hours, "22:30-07", "22-07"),
        (environment.broker, "redis//:hunter2@host", "redis://host"),
        (environment.storage, "s3://key:hunter2@bucket?zone=1", "region=name"),
        (lambda name: environment.database(name, Path()), "mysql://me:hunter2@host/db", "postgres://"),
        (lambda name: environment.database(name, Path()), "postgres://me:hunter2/1@host/db", "%2F"),
        (lambda name: environment.database(name, Path()), "postgres://me:hunter2@host", "database's name"),
        (lambda name: environment.email(name, Path()), "mail://me:hunter2@host", "smtp"),
        (lambda name: environment.email(name, Path()), "smtp://me:hunter2#1@host:587", "%23"),
        (environment.broker, "redis://:hunter2?1@host:6379/0", "%3F"),
    ],
)
def test_a_bad_setting_is_named_with_its_remedy_and_without_its_password(monkeypatch, read, value, remedy):
    monkeypatch.setenv(NAME, value)
    with pytest.raises(ImproperlyConfigured, match=NAME) as refusal:
        read(NAME)
    assert remedy in str(refusal.value)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("query", "checking"),
    [
        ("", ssl.CERT_REQUIRED),
        ("?ssl_ca_certs=ca", ssl.CERT_REQUIRED),
        ("?ssl_cert_reqs=none", ssl.CERT_NONE),
    ],
)
def test_redis_over_tls_checks_the_certificate_unless_told_not_to(monkeypatch, query, checking):
    monkeypatch.setenv("CELERY_BROKER_URL", f"rediss://127.0.0.1:6380/0{query}")
    app = Celery(set_as_current=False, fixups=[], broker=environment.broker("CELERY_BROKER_URL"))
    assert app.connection_for_write().ssl["ssl_cert_reqs"] == checking


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_env_file_reads_the_same_however_it_was_saved(monkeypatch, tmp_path, encoding):
    monkeypatch.setattr("os.environ", {"KEPT": "the environment's"})
    path = tmp_path / ".env"
    path.write_bytes(f'{NAME}="Київ $1"\r\nKEPT=the file\'s\r\n'.encode(encoding))
    environment.load_env_file(path)
    assert (environment.text(NAME), environment.text("KEPT")) == ("Київ $1", "the environment's")
