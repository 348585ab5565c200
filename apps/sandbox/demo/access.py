"""access.json: the demo users' passwords and tokens, for people and programs that try the sandbox."""

import json
import os
import secrets
from pathlib import Path
from typing import Any

from django.contrib.auth.hashers import make_password

from apps.accounts import services as accounts
from apps.accounts.models import User
from apps.markets.models import in_opening_order
from apps.sandbox.demo import cast


def _emails() -> list[str]:
    return [
        *(firm.email("trader") for firm in cast.TRADING_FIRMS),
        *(cast.staff_email(desk) for desk, _, _ in cast.STAFF),
        *(cast.body_email(body.desk) for body in cast.OUTSIDE_BODIES),
        *(
            firm.email("compliance")
            for firm in (*cast.MEMBERS, *cast.APPLICANTS, *cast.members_of(cast.BONDVISION))
        ),
    ]


def issue() -> list[dict[str, Any]]:
    """Gives each demo user a new key. They share a password, since hashing one each would be slow."""
    password, emails = secrets.token_urlsafe(12), _emails()
    users = User.objects.filter(username__in=emails, is_active=True)
    users.update(password=make_password(password))
    codes = [market.code for market in in_opening_order()]
    return [
        {
            "username": user.username,
            "password": password,
            "token": accounts.issue_key(actor=user.actor, name="Demo", days=730).token,
            "role": cast.main_role(user).value,
            "firm": user.actor.organisation if user.actor.is_firm else None,
            "markets": [code for code in codes if user.actor.has({cast.main_role(user)}, code)],
        }
        for user in sorted(users, key=lambda user: emails.index(user.username))
        if user.actor.grants
    ]


def write(path: Path, users: list[dict[str, Any]]) -> None:
    partial = path.with_suffix(".partial")
    with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w", encoding="utf-8") as file:
        json.dump({"users": users}, file, indent=1)
    partial.replace(path)


def read(path: Path) -> list[dict[str, Any]]:
    return json.loads(path.read_text(encoding="utf-8"))["users"]
