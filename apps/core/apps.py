from django.apps import AppConfig
from django.core.signals import request_started
from django.utils.module_loading import autodiscover_modules


class CoreConfig(AppConfig):
    name = "apps.core"

    def ready(self) -> None:
        from apps.core import clock

        request_started.connect(clock.forget)
        # Every process must know every action, deadline and resource.
        autodiscover_modules("services", "resources", "panels")
