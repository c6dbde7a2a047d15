using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;

namespace Motley.Primitives;

/// <summary>
/// Builds an <c>async ValueTask&lt;T&gt;</c> that allocates nothing once it is warm: <c>[AsyncMethodBuilder(typeof(Pooled&lt;&gt;))]</c>.
/// The framework's pooling builder keeps one box for each thread and each core, which is too few for a deep queue.
/// The task must be awaited exactly once, and <see cref="AsyncLocal{T}"/> values do not outlast the method's first wait.
/// </summary>
[SuppressMessage("Performance", "CA1822", Justification = "The compiler calls these on the instance.")]
internal struct PooledTaskBuilder<T>
{
    private Promise<T>? _promise;
    private T _result;

    public readonly ValueTask<T> Task => _promise?.Task ?? new(_result);

    public readonly ValueTask PlainTask => _promise?.PlainTask ?? default;

    public static PooledTaskBuilder<T> Create() => default;

    public readonly void Start<TMachine>(ref TMachine machine)
        where TMachine : IAsyncStateMachine => machine.MoveNext();

    public readonly void SetStateMachine(IAsyncStateMachine machine) => ArgumentNullException.ThrowIfNull(machine);

    public void SetResult(T result)
    {
        if (_promise is null)
        {
            _result = result;
        }
        else
        {
            _promise.SetResult(result);
        }
    }

    public void SetException(Exception failure) => (_promise ??= new Promise<T>()).SetException(failure);

    public void AwaitOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : INotifyCompletion
        where TMachine : IAsyncStateMachine => awaiter.OnCompleted(Suspend(ref machine));

    public void AwaitUnsafeOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : ICriticalNotifyCompletion
        where TMachine : IAsyncStateMachine => awaiter.UnsafeOnCompleted(Suspend(ref machine));

    private Action Suspend<TMachine>(ref TMachine machine)
        where TMachine : IAsyncStateMachine
    {
        if (_promise is not Box<TMachine> box)
        {
            // This builder is a field of the machine, so it must know its box before it is copied there.
            _promise = box = SharedPool<Box<TMachine>>.Rent();
            box.Machine = machine;
        }

        return box.MoveNext;
    }

    private sealed class Box<TMachine> : Promise<T>
        where TMachine : IAsyncStateMachine
    {
        public TMachine? Machine;

        public Box() => MoveNext = () => Machine!.MoveNext();

        public Action MoveNext { get; }

        protected override void Recycle()
        {
            Machine = default;
            SharedPool<Box<TMachine>>.Return(this);
        }
    }
}

/// <summary>As <see cref="PooledTaskBuilder{T}"/>, for an <c>async ValueTask</c>: <c>[AsyncMethodBuilder(typeof(Pooled))]</c>.</summary>
internal struct PooledTaskBuilder
{
    private PooledTaskBuilder<bool> _builder;

    public readonly ValueTask Task => _builder.PlainTask;

    public static PooledTaskBuilder Create() => default;

    public readonly void Start<TMachine>(ref TMachine machine)
        where TMachine : IAsyncStateMachine => _builder.Start(ref machine);

    public readonly void SetStateMachine(IAsyncStateMachine machine) => _builder.SetStateMachine(machine);

    public void SetResult() => _builder.SetResult(true);

    public void SetException(Exception failure) => _builder.SetException(failure);

    public void AwaitOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : INotifyCompletion
        where TMachine : IAsyncStateMachine => _builder.AwaitOnCompleted(ref awaiter, ref machine);

    public void AwaitUnsafeOnCompleted<TAwaiter, TMachine>(ref TAwaiter awaiter, ref TMachine machine)
        where TAwaiter : ICriticalNotifyCompletion
        where TMachine : IAsyncStateMachine => _builder.AwaitUnsafeOnCompleted(ref awaiter, ref machine);
}
