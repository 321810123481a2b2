from flagfix.celery import app
from flagfix.core.outbox.emails import send_due_emails


@app.task(name="send_emails")
def send_emails() -> None:
    send_due_emails()
