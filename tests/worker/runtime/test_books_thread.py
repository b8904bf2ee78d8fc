import asyncio
import threading

from handlers import Engine
from tests import messages as m
from tests.desk import raw
from worker.runtime.books_thread import Activity, BooksThread


async def test_the_working_task_and_the_queueing_one_beat_only_while_the_engine_makes_progress():
    thread, engine, beats = BooksThread(), Engine(), []
    is_slow, is_stuck, is_over = threading.Event(), threading.Event(), threading.Event()
    activity = Activity(3, engine, 17)

    def work():
        while not is_slow.wait(0.05):
            engine.submit(raw(m.series()))
        is_stuck.set()
        is_over.wait()

    both = asyncio.gather(
        thread.run(activity, lambda: beats.append("working"), work),
        thread.run(Activity(4, Engine()), lambda: beats.append("queueing"), lambda: "its turn"),
    )
    try:
        await asyncio.sleep(1.2)
        assert set(beats) == {"working", "queueing"}
        is_slow.set()
        await asyncio.to_thread(is_stuck.wait)
        await asyncio.sleep(0.7)
        beats.clear()
        await asyncio.sleep(1.2)
        assert (beats, thread.current.facts()) == ([], {"underlying": m.ABC, "partition": 3, "offset": 17})
    finally:
        is_slow.set()
        is_over.set()
    assert (await both, thread.current) == ([None, "its turn"], None)
