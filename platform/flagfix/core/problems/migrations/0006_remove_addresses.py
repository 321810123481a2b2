from django.db import migrations


class Migration(migrations.Migration):
    dependencies = [("problems", "0005_followers_become_people")]

    operations = [
        migrations.RemoveConstraint("follower", "email_follows_once"),
        migrations.RemoveField("follower", "email"),
        migrations.RemoveField("follower", "language"),
        migrations.RemoveField("problem", "referral_email"),
    ]
