from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("problems", "0003_unsent_referrals"), ("outbox", "0002_notice")]

    operations = [
        migrations.AddField(
            "problem",
            "referral_notice",
            models.ForeignKey("outbox.notice", models.SET_NULL, blank=True, null=True, related_name="+"),
        ),
        migrations.AlterField(
            "problem",
            "source",
            models.CharField(default="chat", help_text="The entrance, file or feed.", max_length=100),
        ),
        migrations.AddField(
            "photo",
            "fingerprint",
            models.CharField(blank=True, help_text="The same for copies of one picture.", max_length=32),
        ),
        migrations.RenameField("follower", "email_confirmed", "confirmed"),
        migrations.AlterField(
            "follower",
            "confirmed",
            models.BooleanField(default=False, help_text="The person themselves asked for its news."),
        ),
    ]
