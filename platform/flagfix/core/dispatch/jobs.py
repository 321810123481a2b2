from flagfix.celery import app
from flagfix.core.dispatch.waves import dispatch_due


@app.task(name="dispatch")
def dispatch() -> None:
    dispatch_due()
