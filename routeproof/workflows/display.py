"""The hook by which a notebook shows a result. It reaches up to `report`, and so only when a notebook calls it."""


class Displayed:
    def _repr_html_(self) -> str:
        from routeproof.report.notebook import result_html

        return result_html(self)
