from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("people", "0004_contacts_from_chat_ids")]

    operations = [migrations.RemoveField("person", "telegram_id")]
