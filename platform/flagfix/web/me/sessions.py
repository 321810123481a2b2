from typing import Any

from django.contrib.sessions.backends import db

from flagfix.core.privacy.models import SignIn


class SessionStore(db.SessionStore):
    """Keeps a session in a row that points at its person.

    Django signs a session with the name of this class, so renaming it would sign everybody out.
    """

    @classmethod
    def get_model_class(cls) -> type[SignIn]:
        return SignIn

    def create_model_instance(self, data: dict[str, Any]) -> Any:
        row: Any = super().create_model_instance(data)
        row.person_id = data["person"]
        return row
