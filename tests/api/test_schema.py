import hypothesis
import pytest
import schemathesis
from django.contrib.auth.models import User
from django.core.management import call_command
from django.core.wsgi import get_wsgi_application
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi import checks

from flagfix.api.tokens import issue_token
from tests.factories import make_problem, make_volunteer, offer_to, run_jobs

CHECKS = [
    not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
# Requests with something to fill in get more tries than those with only an id.
TRIES_WITH_INPUT, TRIES_WITHOUT = 12, 2


def test_the_schema_is_valid_and_has_no_guesses(db, tmp_path):
    call_command("spectacular", "--validate", "--fail-on-warn", file=tmp_path / "schema.yml")
    assert "/api/v1/problems/" in (tmp_path / "schema.yml").read_text()


@pytest.mark.django_db(transaction=True)
def test_generated_requests_get_only_what_the_schema_promises(campaign, settings):
    settings.API_REQUESTS_PER_MINUTE = settings.FLAGS_PER_HOUR = 10**6
    volunteer, admin = make_volunteer(), User.objects.create_superuser("admin")
    problem = make_problem(description="A sofa")
    run_jobs()
    schema = schemathesis.openapi.from_wsgi("/api/v1/schema/?format=json", get_wsgi_application())
    statuses = []
    for operation in (result.ok() for result in schema.get_all_operations()):
        token = issue_token(admin if "/staff/" in operation.path else volunteer)
        real = {
            "id": offer_to(volunteer).pk if "/offers/" in operation.path else problem.pk,
            "slug": "default",
            "suffix": "geojson",
        }
        statuses += exercise(operation, token, real)
        volunteer.tokens.all().delete()
    assert {200, 201, 400, 404, 409} <= set(statuses)


def exercise(operation, token, real):
    statuses = []
    valid, invalid = (operation.as_strategy(generation_mode=mode) for mode in schemathesis.GenerationMode)

    @hypothesis.settings(
        max_examples=TRIES_WITH_INPUT if operation.body or operation.query else TRIES_WITHOUT,
        derandomize=True,
        database=None,
        deadline=None,
        phases=[hypothesis.Phase.generate],
        suppress_health_check=list(hypothesis.HealthCheck),
    )
    @hypothesis.given(valid | invalid if operation.body or operation.query else valid)
    def run(case):
        # Made-up ids and slugs are all refused at the door, so every other request gets real ones.
        if len(statuses) % 2 == 0:
            case.path_parameters |= {name: real[name] for name in real.keys() & case.path_parameters.keys()}
            if isinstance(case.body, dict) and "category" in case.body:
                case.body |= {"category": "litter", "lat": 1, "lon": 1}
        response = case.call(headers={"Authorization": f"Bearer {token}"})
        statuses.append(response.status_code)
        case.validate_response(response, checks=CHECKS)

    run()
    return statuses


def test_the_docs_page_runs_a_request_with_nothing_from_elsewhere(page, live_server, campaign):
    make_problem(description="A sofa")
    page.goto(f"{live_server.url}/api/docs/#/problems/problems_list")
    page.get_by_role("button", name="Try it out").click()
    page.get_by_role("button", name="Execute").click()
    assert "A sofa" in page.locator(".live-responses-table").inner_text()
