"""A clock that moves only when a test moves it, in this process and in the servers it starts."""

START = 1_800_000_000


class Clock:
    def __init__(self, traveller, file):
        self._traveller, self.file = traveller, file
        self.move_to(START)

    def move_to(self, moment):
        self.now = moment
        self._traveller.move_to(moment, tick=False)
        draft = self.file.with_suffix(".draft")
        draft.write_text(str(moment))
        draft.replace(self.file)

    def advance(self, seconds):
        self.move_to(self.now + seconds)
