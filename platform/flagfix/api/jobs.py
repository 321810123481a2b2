from flagfix.api.idempotency import forget_old_keys
from flagfix.celery import app


@app.task(name="forget_idempotency_keys")
def forget_idempotency_keys() -> None:
    forget_old_keys()
